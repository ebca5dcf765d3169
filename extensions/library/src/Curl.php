<?php

declare(strict_types=1);

namespace CaddyEpay;

/** The transport for a platform that has no HTTP client of its own. */
final class Curl
{
    private int $timeoutSeconds;

    public function __construct(int $timeoutSeconds = Client::TIMEOUT_SECONDS)
    {
        $this->timeoutSeconds = $timeoutSeconds;
    }

    /**
     * @param array<string, string> $headers
     * @return array{int, string} The status and the body.
     * @throws \RuntimeException
     */
    public function __invoke(string $method, string $url, array $headers, string $body): array
    {
        $received = '';
        $curl = curl_init($url);
        curl_setopt_array($curl, [
            CURLOPT_CUSTOMREQUEST => $method,
            CURLOPT_HTTPHEADER => array_map(
                static fn (string $name): string => "$name: $headers[$name]",
                array_keys($headers)
            ),
            CURLOPT_PROTOCOLS => CURLPROTO_HTTP | CURLPROTO_HTTPS,
            CURLOPT_CONNECTTIMEOUT => 5,
            CURLOPT_TIMEOUT => $this->timeoutSeconds,
            CURLOPT_WRITEFUNCTION => static function ($handle, string $chunk) use (&$received): int {
                $received .= $chunk;
                return strlen($received) > Client::MAX_ANSWER_BYTES ? 0 : strlen($chunk);
            },
        ]);
        if ($method === 'POST') {
            curl_setopt($curl, CURLOPT_POSTFIELDS, $body);
        }
        if (curl_exec($curl) === false) {
            throw new \RuntimeException(curl_error($curl));
        }
        return [(int) curl_getinfo($curl, CURLINFO_RESPONSE_CODE), $received];
    }
}
