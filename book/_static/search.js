// Sphinx's search, made blind to accents and to American spelling. A result opens at its hit.
(() => {
  const WORD = /[\p{L}\p{N}_]+/gu;
  const BLOCKS = "p, li, dt, td, th, figcaption, h1, h2, h3, h4, pre";
  const folded = (word) => word.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ł", "l")
    .replace(/(?<=\w{3})our/, "or").replace(/^cent(er|re)/, "centr");
  // The stem of "theory" is "theori".
  const isHit = (word, stem) => folded(word).includes(stem.replace(/(?<=..)i$/, ""));

  /** The text nodes that a reader sees as words. */
  function texts(root) {
    const [walker, found] = [root.ownerDocument.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
    while (walker.nextNode()) {
      if (!walker.currentNode.parentElement.closest("script, style, .math, .headerlink, button, .qv-live")) found.push(walker.currentNode);
    }
    return found;
  }

  /** The first paragraph, or the like, that has most of the stems. Prose comes before code. */
  function bestBlock(page, stems) {
    let [best, most] = [null, 0];
    for (const block of page.querySelectorAll(`article.bd-article :is(${BLOCKS})`)) {
      const words = texts(block).flatMap((node) => node.data.match(WORD) ?? []);
      const score = stems.filter((stem) => words.some((word) => isHit(word, stem))).length - block.matches("pre") / 2;
      if (score > most) [best, most] = [block, score];
    }
    return best;
  }

  function highlight(root, stems) {
    for (const node of texts(root)) {
      for (const { 0: word, index } of [...node.data.matchAll(WORD)].reverse()) {
        if (!stems.some((stem) => isHit(word, stem))) continue;
        const hit = node.splitText(index);
        hit.splitText(word.length);
        hit.replaceWith(Object.assign(document.createElement("span"), { className: "highlighted", textContent: word }));
      }
    }
  }

  /** The words around the hit. Each formula stands as one private character while the text is cut. */
  function excerpt(html, stems) {
    const [summary, FIRST] = [Object.assign(document.createElement("p"), { className: "context" }), 0xe000];
    const block = bestBlock(new DOMParser().parseFromString(html, "text/html"), stems);
    if (!block) return summary;
    block.querySelectorAll("div.math, .headerlink").forEach((each) => each.replaceWith(" "));
    const formulas = [...block.querySelectorAll("span.math")];
    formulas.forEach((each, i) => each.replaceWith(String.fromCharCode(FIRST + i)));
    const text = block.matches("pre") ? "In the code." : block.textContent;
    const start = Math.max(0, ([...text.matchAll(WORD)].find(([word]) => stems.some((stem) => isHit(word, stem)))?.index ?? 0) - 120);
    const cut = (start ? "…" : "") + text.slice(start, start + 240) + (start + 240 < text.length ? "…" : "");
    summary.append(...cut.split(/([\ue000-\uf8ff])/).map((part, i) => (i % 2 ? formulas[part.charCodeAt(0) - FIRST] : part)));
    highlight(summary, stems);
    const queue = () => (MathJax.startup.promise = MathJax.startup.promise.then(() => MathJax.typesetPromise([summary])));
    if (document.readyState === "complete") queue();
    else addEventListener("load", queue);
    return summary;
  }

  function mendSearch() {
    const { _parseQuery, _performSearch } = Search;
    Search._parseQuery = (query) => {
      const [whole, stems, excluded, , objects] = _parseQuery(query);
      localStorage.removeItem("sphinx_highlight_terms"); // Sphinx marks only what was typed, and only once
      return [whole, new Set([...stems].map(folded)), excluded, new Set(), objects];
    };
    Search._performSearch = (query, stems, ...rest) => {
      for (const table of [Search._index.terms, Search._index.titleterms]) {
        for (const [stem, pages] of Object.entries(table)) {
          if (folded(stem) !== stem) table[folded(stem)] = [...new Set([table[folded(stem)] ?? [], pages].flat())];
        }
      }
      const find = `?${new URLSearchParams({ find: [...stems].join(" ") })}`;
      // The last is shown first. A section whose heading holds the query is where it is explained.
      const isSection = ([, title]) => title.includes(" > ");
      return _performSearch(query, stems, ...rest).sort((a, b) => isSection(a) - isSection(b))
        .map((result) => result.with(2, result[2] || find));
    };
    Search.makeSearchSummary = (html, stems, anchor) => {
      if (!anchor.startsWith("#")) return excerpt(html, [...stems]);
      const page = new DOMParser().parseFromString(html, "text/html");
      const section = page.getElementById(anchor.slice(1));
      section?.querySelector("h1, h2, h3, h4")?.remove();
      return excerpt(section ? `<article class="bd-article">${section.innerHTML}</article>` : html, [...stems]);
    };
  }

  async function openAtHit() {
    const stems = new URLSearchParams(location.search).get("find")?.match(WORD);
    if (!stems) return;
    history.replaceState(history.state, "", location.pathname + location.hash);
    await window.MathJax?.startup?.promise;
    const block = bestBlock(document, stems);
    if (!block) return;
    highlight(document.querySelector("article.bd-article"), stems);
    block.closest("details")?.setAttribute("open", "");
    block.closest(".toggle-hidden")?.querySelector(".toggle-button").click();
    // Once wide.js has fitted the formulas above it.
    await document.fonts.ready;
    setTimeout(() => block.querySelector(".highlighted").scrollIntoView({ block: "center", behavior: "instant" }), 100);
  }

  document.addEventListener("DOMContentLoaded", () => typeof Search !== "undefined" && mendSearch());
  addEventListener("load", openAtHit);
})();
