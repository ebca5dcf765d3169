package setup

import (
	"cmp"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"text/template"

	"golang.org/x/crypto/bcrypt"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

// The Debian package's folders. They are not Caddy's usual ones, which Debian's caddy package deletes when it is purged.
const (
	PackageConfigDir = "/etc/caddy-epay"
	packageDataDir   = "/var/lib/caddy-epay"
	packageBackupDir = "/var/backups/caddy-epay"
)

// Places are the paths that a setup uses.
type Places struct {
	Caddyfile string `json:"caddyfile"`
	EnvFile   string `json:"env_file"`
	Ledger    string `json:"ledger"`
	Backups   string `json:"backup_dir"`
	Packaged  bool   `json:"-"`
}

// PlacesFor puts everything under dir. An empty dir means the Debian package's folders if it is installed, or else this folder.
func PlacesFor(dir string) (Places, error) {
	if _, err := os.Stat(PackageConfigDir); err == nil && dir == "" {
		dir = PackageConfigDir
	}
	dir, err := filepath.Abs(dir)
	p := Places{
		Caddyfile: filepath.Join(dir, "Caddyfile"), EnvFile: filepath.Join(dir, "epay.env"),
		Ledger: filepath.Join(dir, "data", "ledger.db"), Backups: filepath.Join(dir, "backups"), Packaged: dir == PackageConfigDir,
	}
	switch {
	case p.Packaged && os.Geteuid() != 0:
		return p, fmt.Errorf("only root can write to %s: run this with sudo, or give --dir", dir)
	case p.Packaged:
		p.Ledger, p.Backups = filepath.Join(packageDataDir, "ledger.db"), packageBackupDir
	case !isPlainText(filepath.ToSlash(dir)):
		return p, errors.New("the folder's path must not have { } ` or \\ in it: give another with --dir")
	}
	return p, err
}

// CheckFree returns an error if a file would be overwritten. The package's env file is empty, and so counts as free.
func (p Places) CheckFree() error {
	for _, path := range []string{p.Caddyfile, p.EnvFile} {
		info, err := os.Lstat(path)
		if err == nil && !p.isEmptyPackagedEnv(path, info) {
			return fmt.Errorf("%s exists and is left as it is: edit it, move it away, or give another --dir", path)
		}
	}
	return nil
}

func (p Places) isEmptyPackagedEnv(path string, info fs.FileInfo) bool {
	return p.Packaged && path == p.EnvFile && info.Mode().IsRegular() && info.Size() == 0
}

// Result is what was written, and how to go on.
type Result struct {
	Places
	Dashboard string `json:"dashboard"`
	User      string `json:"user"`
	Password  string `json:"password"`
	NextSteps string `json:"-"`
}

// NewAPIKey makes a key for the API.
func NewAPIKey() string { return "epay_" + strings.ToLower(rand.Text()+rand.Text()) }

var (
	//go:embed *.tmpl
	templateFiles embed.FS
	templates     = template.Must(template.New("").Option("missingkey=zero").Funcs(template.FuncMap{
		"quote": func(s string) string { return `"` + strings.ReplaceAll(s, `"`, `\"`) + `"` },
		"shell": quoteForShell,
	}).ParseFS(templateFiles, "*.tmpl"))
	safeForShell = regexp.MustCompile(`^[\w./:\\-]+$`)
)

func quoteForShell(s string) string {
	if safeForShell.MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}

// templateData is what the templates may use.
type templateData struct {
	Result
	Answers                           Answers
	PasswordHash, ShopOrigin, Program string
	// Local says that only this machine is to reach the site.
	Local bool
}

// Write makes the keys and writes both files, or neither.
func Write(answers Answers, places Places) (Result, error) {
	root := answers["backend"]
	if below, err := filepath.Rel(root, places.EnvFile); answers["php-fpm"] != "" && err == nil && filepath.IsLocal(below) {
		return Result{}, fmt.Errorf("anyone could download the keys and the ledger from inside %s: give a --dir outside the shop", root)
	}
	data := templateData{Answers: answers, Program: quoteForShell(os.Args[0]), Result: Result{
		Places: places, Dashboard: answers["address"] + "/epay/dashboard/", User: "admin", Password: strings.ToLower(rand.Text()[:20]),
	}}
	// The password is random, so a slower hash would protect nothing.
	hash, err := bcrypt.GenerateFromPassword([]byte(data.Password), bcrypt.DefaultCost)
	if err != nil {
		return Result{}, err
	}
	data.PasswordHash = string(hash)
	if address, err := url.Parse(answers["address"]); err == nil {
		data.Local = isLoopback(address.Hostname())
	}
	if upstream, err := url.Parse(answers["upstream"]); err == nil && upstream.Host != "" {
		data.ShopOrigin = upstream.Scheme + "://" + upstream.Host
	}

	var caddyfile, nextSteps strings.Builder
	err = errors.Join(templates.ExecuteTemplate(&caddyfile, "Caddyfile.tmpl", data), templates.ExecuteTemplate(&nextSteps, "next_steps.tmpl", data))
	if err != nil {
		return Result{}, err
	}
	data.NextSteps = "\n" + nextSteps.String()
	env := fmt.Sprintf("# The dashboard's user is %s, and its first password is %s\nEPAY_SECRET=%s\nEPAY_WEBHOOK_SECRET=%s\nEPAY_API_KEY=%s\n",
		data.User, data.Password, cmp.Or(answers["secret"], "sandbox"+rand.Text()), delivery.NewSecret(), NewAPIKey())
	return data.Result, places.writeBoth(caddyfile.String(), env)
}

func (p Places) writeBoth(caddyfile, env string) error {
	if err := errors.Join(os.MkdirAll(filepath.Dir(p.Caddyfile), 0o755), p.CheckFree()); err != nil {
		return err
	}
	// The Caddyfile has no secret, and the service's own user must read it.
	if err := writeNew(p.Caddyfile, caddyfile, 0o644); err != nil {
		return err
	}
	if info, err := os.Lstat(p.EnvFile); err == nil && p.isEmptyPackagedEnv(p.EnvFile, info) {
		_ = os.Remove(p.EnvFile) // If that fails, so does the next step.
	}
	if err := writeNew(p.EnvFile, env, 0o600); err != nil {
		return errors.Join(err, os.Remove(p.Caddyfile))
	}
	return nil
}

func writeNew(path, content string, mode fs.FileMode) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, mode)
	if err != nil {
		return err
	}
	_, err = f.WriteString(content)
	err = errors.Join(err, f.Chmod(mode), f.Sync(), f.Close())
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
