<?php

declare(strict_types=1);

namespace CaddyEpay;

/** A sentence of lang/, not yet in a language. It is plain text: escape it where it is shown as HTML. */
final class Message
{
    public string $key;
    /** @var array<string, string> */
    public array $values;

    /** @param array<string, string> $values */
    public function __construct(string $key, array $values = [])
    {
        $this->key = $key;
        $this->values = $values;
    }

    /** "bg" for any spelling of a Bulgarian locale, else "en". */
    public static function language(string $locale): string
    {
        return preg_match('/^(bg|bulgarian)([_.-]|$)/i', $locale) ? 'bg' : 'en';
    }

    public function in(string $locale): string
    {
        $sentences = require __DIR__ . '/../lang/' . self::language($locale) . '.php';
        $replacements = [];
        foreach ($this->values as $name => $value) {
            $replacements['{' . $name . '}'] = $value;
        }
        return strtr($sentences[$this->key], $replacements);
    }
}
