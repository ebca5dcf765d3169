<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Caddyfile;
use CaddyEpay\Curl;

/** The built Caddy on loopback, with the block that owners paste, in front of shop.php. */
final class Site
{
    public string $url;
    public string $shopUrl;
    private string $folder;
    private array $keys = [];
    private array $processes = [];

    public static function freePort(): int
    {
        $socket = stream_socket_server('tcp://127.0.0.1:0');
        return (int) explode(':', stream_socket_get_name($socket, false))[1];
    }

    /** Runs $test against a site whose events go to shop.php with $query. $edit may spoil the block first. */
    public static function with(string $query, callable $test, string $place = 'here', ?callable $edit = null): void
    {
        $site = new self();
        try {
            $site->start($query, $place, $edit ?? fn (string $block): string => $block);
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

    /** The storage of the installation that gets the events. */
    public function store(): MemoryStore
    {
        return new MemoryStore("$this->folder/test-invoice");
    }

    private function start(string $query, string $place, callable $edit): void
    {
        $this->folder = sys_get_temp_dir() . '/epay' . bin2hex(random_bytes(6));
        mkdir($this->folder);
        $shopPort = self::freePort();
        $shop = __DIR__ . '/shop.php';
        $this->run($shopPort, PHP_BINARY, '-d', 'output_buffering=0', '-S', "127.0.0.1:$shopPort", $shop);

        $port = self::freePort();
        $this->url = "http://127.0.0.1:$port";
        $this->shopUrl = $place === Caddyfile::ELSEWHERE ? "http://127.0.0.1:$shopPort" : $this->url;
        $block = $edit(Caddyfile::block(settings(['address' => $this->url]), "$this->shopUrl/?$query", $place), $this);
        $site = $place === Caddyfile::ELSEWHERE ? $block : "$this->url {\n{$block}reverse_proxy 127.0.0.1:$shopPort\n}";
        file_put_contents("$this->folder/Caddyfile", "{\nadmin off\ndefault_bind 127.0.0.1\n}\n$site\n");
        $this->keys = [
            Caddyfile::variable('api_key', "$this->shopUrl/", $place) => API_KEY,
            Caddyfile::variable('webhook_secret', "$this->shopUrl/", $place) => WEBHOOK_SECRET,
        ];
        $caddy = getenv('EPAY_CADDY') ?: dirname(__DIR__, 3) . '/caddy';
        $this->run($port, $caddy, 'run', '--config', "$this->folder/Caddyfile");
    }

    private function run(int $port, string ...$command): void
    {
        $log = ['file', "$this->folder/log", 'a'];
        $process = proc_open($command, [1 => $log, 2 => $log], $pipes, null, [
            'XDG_DATA_HOME' => $this->folder,
            'XDG_CONFIG_HOME' => $this->folder,
            'TEST_INVOICE_FILE' => "$this->folder/test-invoice",
        ] + $this->keys);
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
