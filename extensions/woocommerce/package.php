<?php
/**
 * Builds the plugin's zip: php package.php <folder>
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

if ( 2 !== $argc || ! class_exists( 'ZipArchive' ) ) {
	fwrite( STDERR, "Usage: php package.php <folder>. It needs PHP's zip extension (Debian: php-zip).\n" );
	exit( 2 );
}

$plugin   = array( 'caddy-epay.php', 'uninstall.php', 'readme.txt', 'assets/*', 'includes/*', 'languages/*' );
$contents = array(
	__DIR__ . '/'            => $plugin,
	dirname( __DIR__ ) . '/' => array( 'library/autoload.php', 'library/lang/*', 'library/src/*' ),
	dirname( __DIR__, 2 ) . '/' => array( 'LICENSE' ),
);
$target   = "$argv[1]/caddy-epay-woocommerce.zip";
$version  = trim( (string) file_get_contents( dirname( __DIR__, 2 ) . '/internal/version/VERSION' ) );
$zip      = new ZipArchive();
$is_built = ( is_dir( $argv[1] ) || mkdir( $argv[1], 0777, true ) )
	&& true === $zip->open( $target, ZipArchive::CREATE | ZipArchive::OVERWRITE );
foreach ( $contents as $root => $patterns ) {
	chdir( $root );
	foreach ( array_merge( ...array_map( 'glob', $patterns ) ) as $file ) {
		$content  = file_get_contents( $root . $file );
		$is_built = $is_built && false !== $content
			&& $zip->addFromString( "caddy-epay/$file", str_replace( '@VERSION@', $version, $content ) );
	}
}
if ( ! $is_built || ! $zip->close() ) {
	fwrite( STDERR, "Could not write $target.\n" );
	exit( 1 );
}
echo "$target\n";
