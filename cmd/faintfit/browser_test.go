package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// devtools talks to Chromium over its debugging pipe.
type devtools struct {
	*testing.T
	to      *os.File
	from    *bufio.Reader
	session string
	calls   int
	loaded  bool
	// troubles lists the page's errors, and its requests for anything but itself.
	troubles []string
}

type devtoolsMessage struct {
	ID     int
	Method string
	Params struct{ Request struct{ URL string } }
	Result struct {
		TargetID, SessionID string
		Result              struct{ Value string }
	}
}

func (b *devtools) receive() (m devtoolsMessage) {
	text := strings.TrimSuffix(must(b.from.ReadString(0)), "\x00")
	json.Unmarshal([]byte(text), &m) // other messages' fields may have other types
	switch url := m.Params.Request.URL; m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Runtime.exceptionThrown", "Log.entryAdded", "Runtime.consoleAPICalled":
		b.troubles = append(b.troubles, text)
	case "Network.requestWillBeSent":
		if !strings.HasSuffix(url, ".html") && url != "data:," {
			b.troubles = append(b.troubles, "request for "+url)
		}
	}
	return m
}

func (b *devtools) call(method, params string) devtoolsMessage {
	b.calls++
	fmt.Fprintf(b.to, `{"id":%d,"method":%q,"params":{%s}%s}`+"\x00", b.calls, method, params, b.session)
	for {
		if m := b.receive(); m.ID == b.calls {
			return m
		}
	}
}

// visit loads a page, and returns the text that an expression gives there.
func (b *devtools) visit(path, expression string) string {
	b.loaded, b.troubles = false, nil
	for b.call("Page.navigate", fmt.Sprintf(`"url":%q`, "file://"+path)); !b.loaded; {
		b.receive()
	}
	return b.call("Runtime.evaluate", fmt.Sprintf(`"expression":%q`, expression)).Result.Result.Value
}

func (d *desk) startBrowser() *devtools {
	theirIn, to, _ := os.Pipe()
	from, theirOut, _ := os.Pipe()
	from.SetDeadline(time.Now().Add(5 * time.Minute))
	profile := must(os.MkdirTemp("", "chromium"))
	c := d.tool("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe", "--user-data-dir="+profile)
	if c.ExtraFiles = []*os.File{theirIn, theirOut}; c.Start() != nil {
		d.Fatal("cannot start Chromium")
	}
	d.Cleanup(func() {
		to.Close()
		c.Wait()
		os.RemoveAll(profile)
	})
	b := &devtools{T: d.T, to: to, from: bufio.NewReader(from)}
	target := b.call("Target.createTarget", `"url":"about:blank"`).Result.TargetID
	b.session = fmt.Sprintf(`,"sessionId":%q`, b.call("Target.attachToTarget", fmt.Sprintf(`"targetId":%q,"flatten":true`, target)).Result.SessionID)
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", "")
	}
	return b
}

func TestReportsLoadWithNoErrorAndNoRequest(t *testing.T) {
	d := newDesk(t, "survey", "alpha-tra")
	d.needsTools()
	d.write("example-data/survey/catalog.csv", d.read("example-data/survey/catalog.csv")+"<img src=x onerror=alert(1)></script>,1,0.1\n")
	d.expect(1, "run", "survey.yaml")
	d.expect(0, "run", "alpha-tra.yaml")
	b := d.startBrowser()
	for page, c := range map[string][2]string{
		"alpha-tra": {`String(document.querySelectorAll("figure svg").length)`, "12"},
		"survey": {`const cell = () => document.querySelector("#sources td").textContent, worst = cell(), box = document.getElementById("search");
			box.value = "6709"; box.oninput(); worst + cell() + document.getElementById("count").textContent`, "<img src=x onerror=alert(1)></script>01234567091 to 1 of 1"},
	} {
		if got := b.visit(d.path("results/"+page+"/report.html"), c[0]); got != c[1] || b.troubles != nil {
			t.Errorf("%s gives %q, want %q; its troubles are %q", page, got, c[1], b.troubles)
		}
	}
	d.write("control.html", `<img src="missing.png"><script>nonsense()</script>`)
	b.visit(d.path("control.html"), "''")
	contains(t, fmt.Sprint(b.troubles), "request for", "exceptionThrown")
}
