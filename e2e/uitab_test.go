package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// tab is a person at the UI, in Chromium. A script error, a breach of the content security
// policy or a request to another host fails the test.
type tab struct {
	t              *testing.T
	d              *deployment
	ctx            context.Context
	axe, downloads string

	mu         sync.Mutex
	complaints []string
	// puts are the URLs that were sent files.
	puts []string
}

func (d *deployment) openTab(t *testing.T) *tab {
	t.Helper()
	axe, err := os.ReadFile(filepath.Join(testenv.ToolFolder(), "..", "axe-core", "node_modules", "axe-core", "axe.min.js"))
	if err != nil {
		testenv.Missing(t, "axe-core; run `make tools`")
	}
	b := &tab{t: t, d: d, axe: string(axe), downloads: t.TempDir()}
	ctx, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience), chromedp.Env("LC_ALL=C.UTF-8"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true), chromedp.Flag("disable-component-update", true))...)
	ctx, closeTab := chromedp.NewContext(ctx, chromedp.WithListener(b.hear))
	b.ctx = ctx
	t.Cleanup(func() {
		closeTab()
		stop()
		b.mu.Lock()
		defer b.mu.Unlock()
		assert.Empty(t, b.complaints)
	})
	require.NoError(t, chromedp.Do(ctx))
	_, err = chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: b.downloads})
	require.NoError(t, err)
	b.emulate(desktop, "light")
	return b
}

func (b *tab) hear(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		b.complaints = append(b.complaints, fmt.Sprintf("%+v", e.ExceptionDetails.Exception))
	case *log.EventEntryAdded:
		if strings.Contains(e.Entry.Text, "Content Security Policy") {
			b.complaints = append(b.complaints, e.Entry.Text)
		}
	case *network.EventRequestWillBeSent:
		if target, err := url.Parse(e.Request.URL); err != nil || target.Scheme != "data" && target.Hostname() != "127.0.0.1" {
			b.complaints = append(b.complaints, "a request to "+e.Request.URL)
		} else if e.Request.Method == http.MethodPut {
			b.puts = append(b.puts, e.Request.URL)
		}
	}
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	require.NoError(b.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *tab, script string, args ...any) (T, error) {
	encoded, _ := json.Marshal(args) // they are strings and numbers
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](fmt.Sprintf("(%s)(...%s ?? [])", script, encoded), chromedp.EvalAwaitPromise))
}

// until waits, across any number of page loads, for a script to return true.
func (b *tab) until(what, script string, args ...any) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	err := client.Poll(ctx, func() (bool, error) {
		holds, _ := evaluate[bool](b, "(...args) => document.readyState == 'complete' && !window.leaving && ("+script+")(...args)", args...) // a page may go at any moment
		return holds, nil
	})
	if err != nil {
		b.t.Fatalf("waiting until %s: %v\n%s", what, err, b.text())
	}
}

func (b *tab) text() string {
	text, _ := evaluate[string](b, "() => location.href + '\\n' + document.body.innerText") // "" will fail whatever wanted it
	return text
}

// await waits for some words to appear, and sees requires that they are there already.
func (b *tab) await(words string) {
	b.t.Helper()
	b.until("the page says "+words, "words => document.body.innerText.includes(words)", words)
}

func (b *tab) sees(words ...string) {
	b.t.Helper()
	text := b.text()
	for _, word := range words {
		require.Contains(b.t, text, word)
	}
}

// navigate does what loads a page, and waits for that page.
func (b *tab) navigate(act func()) {
	b.t.Helper()
	_, err := evaluate[bool](b, "() => window.leaving = true")
	require.NoError(b.t, err)
	act()
	b.until("the next page has loaded", "() => true")
}

func (b *tab) open(target string) {
	b.t.Helper()
	if !strings.HasPrefix(target, "http") {
		target = b.d.Preservation + "/ui/" + target
	}
	b.do(chromedp.Navigate(target))
}

// focus moves to the first link, button or field with some words, as a person with a keyboard can.
func (b *tab) focus(words string) {
	b.t.Helper()
	found, err := evaluate[bool](b, `words => {
		const named = e => [e.ariaLabel, e.innerText.trim(), ...[...e.labels ?? []].map(l => l.innerText.split(/\n| optional/)[0].trim())].includes(words);
		const control = [...document.querySelectorAll("main :is(a, button, input, select, textarea, summary)"), ...document.querySelectorAll("header :is(a, button, input)")].find(named);
		control?.focus();
		return control?.tabIndex >= 0 && document.activeElement == control;
	}`, words)
	require.NoError(b.t, err)
	require.True(b.t, found, "no control %q can be reached in:\n%s", words, b.text())
}

// press uses a control that stays on the page, and follow one that leads to another.
func (b *tab) press(words, key string) {
	b.t.Helper()
	b.focus(words)
	b.do(chromedp.KeyEvent(key))
}

func (b *tab) follow(words string) {
	b.t.Helper()
	b.navigate(func() { b.press(words, "\r") })
}

func (b *tab) fill(label, text string) {
	b.t.Helper()
	b.focus(label)
	_, err := evaluate[string](b, "text => document.activeElement.value = text", text)
	require.NoError(b.t, err)
}

// drop drags files or folders onto the page.
func (b *tab) drop(paths ...string) {
	b.t.Helper()
	for _, kind := range []input.DispatchDragEventType{input.DispatchDragEventTypeDragEnter, input.DispatchDragEventTypeDragOver, input.DispatchDragEventTypeDrop} {
		_, err := chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: kind, X: 400, Y: 400, Data: &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}})
		require.NoError(b.t, err)
	}
}

// download follows a link to a file, and returns its name and bytes.
func (b *tab) download(words string) (name, content string) {
	b.t.Helper()
	b.press(words, "\r")
	eventually(b.t, "the download has ended", func() bool {
		entries, err := os.ReadDir(b.downloads)
		require.NoError(b.t, err)
		if len(entries) != 1 {
			return false
		}
		name = entries[0].Name()
		return !strings.HasSuffix(name, ".crdownload") && !strings.HasPrefix(name, ".org.chromium")
	})
	data, err := os.ReadFile(filepath.Join(b.downloads, name))
	require.NoError(b.t, err)
	require.NoError(b.t, os.Remove(filepath.Join(b.downloads, name)))
	return name, string(data)
}

// signIn signs in as a new person: at the issuer's form if there is one, or else by a link from the command line.
func (b *tab) signIn(name string, scopes ...string) {
	b.t.Helper()
	if admin := os.Getenv("MUNIMENT_TEST_ISSUER_ADMIN"); admin != "" {
		password := names.Mint()
		testhost.NewCaller(b.t, &http.Client{Timeout: patience}, "").Post(admin, map[string]any{"name": name, "password": password, "scopes": scopes}).Expect(http.StatusOK)
		b.open("")
		b.follow("Sign in")
		b.fill("Username", name)
		b.fill("Password", password)
		b.follow("Sign in")
	} else {
		registered, err := b.d.Client.CreateClient(b.t.Context(), model.NewClient{Name: name, Scopes: scopes})
		require.NoError(b.t, err)
		command := program(b.t.Context(), "ui", "--data", b.d.Data, "--client-id", name, "--json")
		command.Env = append(command.Env, "MUNIMENT_CLIENT_SECRET="+registered.ClientSecret)
		out, err := command.Output()
		require.NoError(b.t, err)
		var link model.SignInLink
		require.NoError(b.t, json.Unmarshal(out, &link))
		b.open(link.URL)
	}
	b.sees(name, "Needs attention")
}

// The widths of the window. A phone's is the narrowest that WCAG asks a page to fit.
const (
	desktop = 1200
	phone   = 320
)

func (b *tab) emulate(width int64, scheme string) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, 800))
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
	require.NoError(b.t, err)
}

const audit = `async () => {
	const tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"];
	const {violations, passes} = await axe.run({runOnly: tags, preload: false, resultTypes: ["violations"]});
	const found = violations.map(v => v.id + ": " + v.nodes[0].html + " " + v.nodes[0].failureSummary);
	if (passes.length == 0) found.push("axe checked nothing");
	if (document.documentElement.scrollWidth > innerWidth) found.push("the page scrolls sideways");
	return found;
}`

// audit runs axe-core on the page, wide in the light colours and narrow in the dark. With
// MUNIMENT_TEST_SCREENSHOTS it also saves both in that folder. A deployment has the same
// pages as a local server, so there only its way of signing in is audited.
func (b *tab) audit(name string) {
	b.t.Helper()
	b.until("the pictures have loaded", `() => [...document.images].every(i => (i.loading = "eager", i.complete))`)
	broken, err := evaluate[[]string](b, "() => [...document.images].filter(i => !i.naturalWidth).map(i => i.src)")
	require.NoError(b.t, err)
	assert.Empty(b.t, broken, name)
	if isRemote() && name != "sign-in" {
		return
	}
	b.do(chromedp.Evaluate[chromedp.Void](b.axe))
	for _, look := range []struct {
		width  int64
		scheme string
	}{{phone, "dark"}, {desktop, "light"}} {
		b.emulate(look.width, look.scheme)
		violations, err := evaluate[[]string](b, audit)
		require.NoError(b.t, err)
		assert.Empty(b.t, violations, "%s at %d pixels", name, look.width)
		if folder := os.Getenv("MUNIMENT_TEST_SCREENSHOTS"); folder != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			require.NoError(b.t, err)
			require.NoError(b.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, look.width)), picture, 0o666))
		}
	}
}
