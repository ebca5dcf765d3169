<?php

/**
 * Writes the zips of both OpenCart extensions: php package.php <folder>
 *
 * Each is its version's own files, with this folder's and the library put where that version looks for them.
 */

declare(strict_types=1);

/** @return array<string, string> The path in the zip of each source, which is a file or a folder. */
function layout(string $version): array {
	$is_3 = $version === '3';
	$code = $is_3 ? 'upload/system/library/caddy_epay' : 'system/library';
	$places = [
		"../opencart$version"     => '',
		'autoload.php'            => "$code/autoload.php",
		'src'                     => "$code/src",
		'../library/autoload.php' => "$code/library/autoload.php",
		'../library/src'          => "$code/library/src",
		'../library/lang'         => "$code/library/lang",
		'../../LICENSE'           => "$code/LICENSE",
	];

	foreach (['admin' => 'view/template', 'catalog' => 'view/theme/default/template'] as $side => $templates) {
		$places["template/$side"] = $is_3 ? "upload/$side/$templates/extension/payment" : "$side/view/template/payment";

		foreach (['en-gb', 'bg-bg'] as $language) {
			$folder = "$side/language/$language";
			$places["language/$side/$language"] = $is_3 ? "upload/$folder/extension/payment" : "$folder/payment";
		}
	}

	return $places;
}

function add(ZipArchive $zip, string $source, string $place): void {
	if (is_dir($source)) {
		foreach (glob("$source/*") as $entry) {
			add($zip, $entry, ltrim("$place/" . basename($entry), '/'));
		}

		return;
	}

	$content = file_get_contents($source);
	$version = trim((string)file_get_contents(__DIR__ . '/../../internal/version/VERSION'));

	if ($content === false || !$zip->addFromString($place, str_replace('@VERSION@', $version, $content))) {
		throw new RuntimeException("cannot read $source");
	}
}

if (!isset($argv[1]) || !class_exists(ZipArchive::class)) {
	fwrite(STDERR, isset($argv[1]) ? "missing tool: php-zip\n" : "usage: php package.php <folder>\n");

	exit(2);
}

if (!is_dir($argv[1])) {
	mkdir($argv[1], 0777, true);
}

foreach (['3', '4'] as $version) {
	// OpenCart 4 makes the extension's folder and routes from this name.
	$file = "$argv[1]/caddy_epay_oc$version.ocmod.zip";
	$zip = new ZipArchive();

	if ($zip->open($file, ZipArchive::CREATE | ZipArchive::OVERWRITE) !== true) {
		throw new RuntimeException("cannot create $file");
	}

	foreach (layout($version) as $source => $place) {
		add($zip, __DIR__ . "/$source", $place);
	}

	if (!$zip->close()) {
		throw new RuntimeException("cannot write $file");
	}

	echo "$file\n";
}
