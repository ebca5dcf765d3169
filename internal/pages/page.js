"use strict";

// A form sent before the page has loaded takes its place in the history. If Back
// leads here all the same, the buyer gets the button and is not sent on again.
const form = document.querySelector("form");
const visit = performance.getEntriesByType("navigation")[0];
if (form && !(visit && visit.type === "back_forward")) form.submit();

const code = document.getElementById("code");
if (code) {
  const copy = document.getElementById("copy");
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
  document.getElementById("print").onclick = () => print();
}

// A code can wait for days, so the checks slow down after the first minutes.
const watch = document.body.dataset.watch;
let checks = 0;
async function check() {
  try {
    const answer = await fetch(watch, { cache: "no-store" });
    if (answer.ok && (await answer.text()) !== "pending") location.reload();
  } catch {
    // Offline for now; the next check may work.
  }
}
async function keepChecking() {
  await check();
  setTimeout(keepChecking, ++checks < 150 ? 2000 : 15000);
}
if (watch) {
  setTimeout(keepChecking, 2000);
  document.addEventListener("visibilitychange", () => document.hidden || check());
}
