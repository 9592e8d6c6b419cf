// A downloaded notebook leaves the site, so its links need the address that the site has now.
function saveNotebook(text) {
  const file = new URL(document.currentScript.src.replace(/\.js$/, ""));
  const whole = text.replaceAll("](../../", () => `](${new URL("../../", file)}`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([whole], { type: "application/x-ipynb+json" }));
  link.download = file.pathname.split("/").at(-1);
  link.click();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest?.(".btn-download-notebook-button");
  if (!button) return;
  event.preventDefault();
  document.head.append(Object.assign(document.createElement("script"), { src: `${button.href}.js` }));
});

// A solution's title is a link to its exercise. On a phone that link fills the bar, so it goes.
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll(".solution > .admonition-title a")) link.replaceWith(...link.childNodes);
});

// The bar of a folded note knows clicks only on itself and its arrow, and takes any other for a
// click on the bar that it saw last. So the others go to the arrow.
document.addEventListener("click", (event) => {
  const bar = event.target.closest?.(".admonition.toggle > .admonition-title");
  if (!bar || event.target === bar || event.target.matches(".toggle-button")) return;
  event.stopPropagation();
  bar.querySelector(".toggle-button").click();
}, { capture: true });

// On a phone the contents are a drawer, which would go on covering the section that was picked.
document.addEventListener("click", (event) => {
  event.target.closest?.("a")?.closest("dialog[id$=sidebar-modal]")?.close();
}, { capture: true });
