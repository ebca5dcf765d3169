<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Caddyfile;
use CaddyEpay\Curl;

/** The built Caddy on loopback, with the block that owners paste, in front of shop.php. */
final class Site
{
    public string $url;
    private string $folder;
    private array $processes = [];

    public static function freePort(): int
    {
        $socket = stream_socket_server('tcp://127.0.0.1:0');
        return (int) explode(':', stream_socket_get_name($socket, false))[1];
    }

    /** Runs $test against a site whose events go to shop.php with $query. */
    public static function with(string $query, callable $test): void
    {
        $site = new self();
        try {
            $site->start($query);
            $test($site);
        } finally {
            $site->stop();
        }
    }

    /** Pays a code at the sandbox's desk. */
    public function pay(string $code): void
    {
        $form = ['Content-Type' => 'application/x-www-form-urlencoded'];
        (new Curl())('POST', "$this->url/epay/sandbox/desk?code=$code", $form, 'action=pay');
    }

    private function start(string $query): void
    {
        $this->folder = sys_get_temp_dir() . '/epay' . bin2hex(random_bytes(6));
        mkdir($this->folder);
        $shopPort = self::freePort();
        $shop = __DIR__ . '/shop.php';
        $this->run($shopPort, PHP_BINARY, '-d', 'output_buffering=0', '-S', "127.0.0.1:$shopPort", $shop);

        $port = self::freePort();
        $this->url = "http://127.0.0.1:$port";
        $block = Caddyfile::block(settings(['address' => $this->url]), "$this->url/?$query");
        $sites = "$this->url {\nbind 127.0.0.1\n{$block}reverse_proxy 127.0.0.1:$shopPort\n}\n";
        file_put_contents("$this->folder/Caddyfile", "{\nadmin off\n}\n$sites");
        $caddy = getenv('EPAY_CADDY') ?: dirname(__DIR__, 3) . '/caddy';
        $this->run($port, $caddy, 'run', '--config', "$this->folder/Caddyfile");
    }

    private function run(int $port, string ...$command): void
    {
        $log = ['file', "$this->folder/log", 'a'];
        $process = proc_open($command, [1 => $log, 2 => $log], $pipes, null, [
            'XDG_DATA_HOME' => $this->folder,
            'XDG_CONFIG_HOME' => $this->folder,
            'EPAY_API_KEY' => API_KEY,
            'EPAY_WEBHOOK_SECRET' => WEBHOOK_SECRET,
        ]);
        $this->processes[] = $process;
        for ($deadline = time() + 60; !@fsockopen('127.0.0.1', $port); usleep(20000)) {
            if (time() > $deadline || !proc_get_status($process)['running']) {
                throw new \LogicException("$command[0] did not start: " . file_get_contents($log[1]));
            }
        }
    }

    private function stop(): void
    {
        foreach ($this->processes as $process) {
            proc_terminate($process, 9);
            proc_close($process);
        }
        exec('rm -rf ' . escapeshellarg($this->folder));
    }
}
