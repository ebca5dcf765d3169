"use strict";

// A shop's script may have put this page inside one of its own. So nothing
// outside our element is touched, and no name is left in the global scope.
for (const page of document.querySelectorAll("main[data-epay]:not([data-started])")) {
  page.dataset.started = "";

  // A form sent before the page has loaded takes its place in the history. If Back
  // leads here all the same, the buyer gets the button and is not sent on again.
  const form = page.querySelector("#gateway");
  const visit = performance.getEntriesByType("navigation")[0];
  const cameBack = visit && visit.type === "back_forward" && page.parentElement === document.body;
  if (form) {
    document.addEventListener("securitypolicyviolation", (event) => {
      if (event.effectiveDirective === "form-action" && event.disposition === "enforce") {
        page.querySelector("#blocked").hidden = false;
      }
    });
    if (!cameBack) form.submit();
  }

  const code = page.querySelector("#code");
  if (code) {
    const copy = page.querySelector("#copy");
    copy.parentElement.hidden = false;
    copy.onclick = async () => {
      getSelection().selectAllChildren(code);
      try {
        await navigator.clipboard.writeText(code.textContent);
      } catch {
        if (!document.execCommand("copy")) return;
      }
      copy.textContent = copy.dataset.done;
    };
    page.querySelector("#print").onclick = () => print();
  }

  // A code can wait for days, so the checks slow down after the first minutes.
  const watched = page.dataset.watch;
  let checks = 0;
  const check = async () => {
    if (!page.isConnected) return;
    try {
      const answer = await fetch(watched + "?state", { cache: "no-store" });
      if (answer.ok && (await answer.text()) !== "pending") location.replace(watched);
    } catch {
      // Offline for now; the next check may work.
    }
  };
  const keepChecking = async () => {
    await check();
    setTimeout(keepChecking, ++checks < 150 ? 2000 : 15000);
  };
  if (watched) {
    setTimeout(keepChecking, 2000);
    document.addEventListener("visibilitychange", () => document.hidden || check());
  }
}
