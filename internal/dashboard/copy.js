const button = document.getElementById("copy");
button.hidden = false;
button.addEventListener("click", async () => {
  const link = document.getElementById("link");
  getSelection().selectAllChildren(link);
  let copied = true;
  try {
    await navigator.clipboard.writeText(link.textContent);
  } catch {
    // A page that is not served over HTTPS has no navigator.clipboard.
    copied = document.execCommand("copy");
  }
  document.getElementById("copied").textContent = copied ? button.dataset.copied : button.dataset.selected;
});
