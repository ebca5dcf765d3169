package epay

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	check(t, err)
	return string(text)
}

// files lists the project's files with a suffix.
func files(t *testing.T, suffix string) (names []string) {
	check(t, filepath.WalkDir(".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() && name != "." && strings.HasPrefix(d.Name(), ".") {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) && !strings.HasSuffix(name, "_test.go") {
			names = append(names, name)
		}
		return err
	}))
	return names
}

// matches returns the first group of each match, of which there must be some.
func matches(t *testing.T, pattern, text string) (found []string) {
	t.Helper()
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	if found == nil {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}

func joined(t *testing.T, suffix string) string {
	var all strings.Builder
	for _, name := range files(t, suffix) {
		all.WriteString(read(t, name))
	}
	return all.String()
}

func TestEveryCaddyfileInTheDocsValidates(t *testing.T) {
	example := read(t, "Caddyfile.example")
	for _, caddyfile := range append(matches(t, "(?s)```caddyfile\n(.*?)```", joined(t, ".md")), example) {
		if err := validateCaddyfile(caddyfile); err != nil {
			t.Errorf("%v:\n%s", err, caddyfile)
		}
	}
	config, err := adapt(example)
	check(t, err)
	contains(t, "the example", string(config), `"listen":[":443"]`, `"environment":"production"`)
}

func TestEveryExampleOfAMethodWorks(t *testing.T) {
	s := serve(t, "", "")
	for _, example := range matches(t, "(?s)```json\n(.*?)```", read(t, "docs/methods.md")) {
		conforms(t, "/components/schemas/PaymentRequest", []byte(example))
		link := s.api(201, "POST", "/payments", example).field("checkout_url")
		equal(t, link, s.do("GET", link, "").StatusCode, 200)
	}
}

func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	source := joined(t, ".go")
	for _, message := range matches(t, "(?m)^\\| `(.*?)` \\|", read(t, "docs/troubleshooting.md")) {
		if !strings.Contains(source, message) {
			t.Errorf("no code says %q", message)
		}
	}
}

// anchors returns the names by which a link can reach the headings of a page.
func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\pL\pN_ -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	for _, name := range files(t, ".md") {
		for _, link := range regexp.MustCompile(`\]\(([^):]+)\)`).FindAllStringSubmatch(read(t, name), -1) {
			path, anchor, hasAnchor := strings.Cut(link[1], "#")
			target := name
			if path != "" {
				target = filepath.Join(filepath.Dir(name), path)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if hasAnchor && !slices.Contains(anchors(read(t, target)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", name, target, anchor)
			}
		}
	}
}
