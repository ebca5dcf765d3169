package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A shop written in TypeScript generates its types from docs/openapi.yaml.
func TestGeneratedTypesAcceptARequestAndRefuseAMistake(t *testing.T) {
	node, dir := rig.Need(t, "node"), rig.TempDir(t)
	generator, compiler := rig.Library(t, "openapi-typescript/bin/cli.js"), rig.Library(t, "typescript/bin/tsc")
	run := func(args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), node, args...)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	output, err := run(generator, filepath.Join(rig.Root(t), "docs", "openapi.yaml"), "--output", "api.d.ts")
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}

	cases := []struct {
		request  string
		compiles bool
	}{
		{`{amount: "22.80"}`, true},
		{`{amount: 5, order: 7, offer: ["card", "easypay"], metadata: {email: "a@b.bg", cart: [1]}}`, true},
		{`{method: "budget", lines: [{amount: 2}], debtor: {name: "A", egn: "1"}}`, true},
		{`{ammount: true}`, false},
		{`{ammount: "22.80"}`, false},
		{`{amount: true}`, false},
		{`{amount: 5, method: "cash"}`, false},
	}
	source := `import type {components} from "./api"; type Request = components["schemas"]["PaymentRequest"];` + "\n"
	for i, c := range cases {
		source += fmt.Sprintf("export const request%d: Request = %s;\n", i, c.request)
	}
	rig.Must(t, os.WriteFile(filepath.Join(dir, "shop.ts"), []byte(source), 0o600))
	output, _ = run(compiler, "--strict", "--noEmit", "--lib", "es5", "shop.ts") // It fails, as some cases must.
	for i, c := range cases {
		refused := strings.Contains(output, fmt.Sprintf("shop.ts(%d,", i+2))
		if refused == c.compiles {
			t.Errorf("%s: refused is %t. The compiler said:\n%s", c.request, refused, output)
		}
	}
}
