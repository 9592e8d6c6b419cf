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

// The bar of a folded note knows clicks only on itself and its arrow, and takes any other for a
// click on the bar that it saw last. So a link there is kept from it, and the rest goes to the arrow.
document.addEventListener("click", (event) => {
  const bar = event.target.closest?.(".admonition.toggle > .admonition-title");
  if (!bar || event.target === bar || event.target.matches(".toggle-button")) return;
  event.stopPropagation();
  if (!event.target.closest("a")) bar.querySelector(".toggle-button").click();
}, { capture: true });
