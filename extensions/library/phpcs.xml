<?xml version="1.0"?>
<ruleset name="caddy-epay library">
    <description>PSR-12 with strict types.</description>
    <file>.</file>
    <arg name="extensions" value="php"/>
    <rule ref="PSR12"/>
    <rule ref="Generic.PHP.RequireStrictTypes"/>
    <rule ref="Generic.CodeAnalysis.EmptyStatement"/>
    <rule ref="Squiz.PHP.NonExecutableCode"/>
</ruleset>
