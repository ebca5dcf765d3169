<?php

// A Laravel application in one file, as Debian packages the framework without a skeleton.

declare(strict_types=1);

use Illuminate\Contracts;
use Illuminate\Foundation;
use Illuminate\Support\Facades\Route;

require 'Illuminate/autoload.php';
require __DIR__ . '/../shop.php';

$app = new Foundation\Application(dirname(__DIR__));
$app->singleton(Contracts\Debug\ExceptionHandler::class, Foundation\Exceptions\Handler::class);
$app->bind('csrf', fn () => new class ($app, $app['encrypter']) extends Foundation\Http\Middleware\VerifyCsrfToken {
    protected $except = ['checkout'];
});
$kernel = new class ($app, $app['router']) extends Foundation\Http\Kernel {
    protected $middlewareGroups = ['web' => [Illuminate\Session\Middleware\StartSession::class, 'csrf']];
};
$app->booted(function () use ($app): void {
    Route::middleware('web')->group(function (): void {
        require __DIR__ . '/../web.php';
        Route::post('/guarded', fn () => 'reached');
        Route::get('/thanks', fn () => 'order ' . order_status())
            ->name('thanks')->middleware(Illuminate\Routing\Middleware\ValidateSignature::class);
    });
    $app['router']->getRoutes()->refreshNameLookups();
});
$kernel->handle(Illuminate\Http\Request::capture())->send();
