<?xml version="1.0"?>
<ruleset name="OpenCart">
	<description>PSR-12 with OpenCart's differences: tabs, opening braces on the same line, no space in a cast.</description>
	<file>.</file>
	<file>../opencart3</file>
	<file>../opencart4</file>
	<arg name="extensions" value="php"/>
	<arg name="tab-width" value="4"/>
	<rule ref="PSR12">
		<exclude name="Generic.WhiteSpace.DisallowTabIndent"/>
		<exclude name="PSR2.Classes.ClassDeclaration.OpenBraceNewLine"/>
		<exclude name="Squiz.Functions.MultiLineFunctionDeclaration.BraceOnSameLine"/>
		<exclude name="Squiz.Functions.MultiLineFunctionDeclaration.SpaceAfterFunction"/>
		<!-- OpenCart includes a controller's file and expects it to load whatever else it needs. -->
		<exclude name="PSR1.Files.SideEffects"/>
	</rule>
	<!-- OpenCart 3 finds controllers and models by global names. -->
	<rule ref="PSR1.Classes.ClassDeclaration.MissingNamespace">
		<exclude-pattern>*/opencart3/*</exclude-pattern>
	</rule>
	<rule ref="Generic.WhiteSpace.DisallowSpaceIndent"/>
	<rule ref="Generic.WhiteSpace.ScopeIndent">
		<properties>
			<property name="tabIndent" value="true"/>
		</properties>
	</rule>
	<rule ref="Generic.Classes.OpeningBraceSameLine"/>
	<rule ref="Generic.Functions.OpeningFunctionBraceKernighanRitchie"/>
	<rule ref="Generic.Formatting.NoSpaceAfterCast"/>
	<rule ref="Generic.Arrays.DisallowLongArraySyntax"/>
	<rule ref="Generic.PHP.RequireStrictTypes"/>
</ruleset>
