// The workbench's form and setting as the end of an address, and back. A link may hold anything.

const LINK = "#rule=";
const LONGEST_LINK = 130_000; // characters. The fullest form takes 122,000
const LONGEST_TEXT = 40; // in one input
const MENUS = {
  S: [2, 3, 4], q: range(5), k: [3, 4, 5, 6, 8, 12, 16, 32], steps: [30, 100, 300], disorder: ["annealed", "quenched"],
};

/** Every flip, as [own, to]. */
const moves = S => range(S).flatMap(own => range(S).flatMap(to => (to === own ? [] : [[own, to]])));

/** The names of a table's entries, row by row. */
const entryKeys = (S, q) => panels(S, q).flatMap(panel => moves(S).map(([own, to]) => entryKey(own, to, panel)));

/** What the reader sees of a form's names and tables. */
const visible = (form, S) => ({
  names: range(S).map(s => form.names[s] ?? ""),
  tables: form.behaviours.map(({ q, repetition, entries }) => [q, repetition, entryKeys(S, q).map(key => entries[key] ?? "")]),
});

/** What was typed for more states, or for a panel of another size. It shows again when they are chosen. */
function hidden(form, S) {
  const entries = form.behaviours.map(({ q, entries }) => {
    const shown = new Set(entryKeys(S, q));
    return Object.entries(entries).filter(([key, text]) => text && !shown.has(key));
  });
  const [names, start] = [form.names, form.start].map(texts => Array.from(texts.slice(S), text => text ?? ""));
  return [...entries.flat(), ...names, ...start].some(Boolean) ? { names, start, entries } : undefined;
}

function writeLink({ form, values: { S, p, k, steps, disorder } }) {
  const start = range(S).map(s => form.start[s] ?? "");
  const json = JSON.stringify({ ...visible(form, S), start, p, k, steps, disorder, hidden: hidden(form, S) });
  const bytes = Array.from(new TextEncoder().encode(json), byte => String.fromCharCode(byte)).join("");
  return LINK + btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** The {form, values} of a link. It throws a Fault if the workbench could not have written the link. */
function readLink(link) {
  if (link.length > LONGEST_LINK) throw new Fault("This link is too long to hold a rule of the workbench.");
  const broken = new Fault("This link is broken, perhaps because it was cut short.");
  const need = condition => {
    if (!condition) throw broken;
  };
  const texts = (list, length) => {
    need(Array.isArray(list) && list.length === length && list.every(text => typeof text === "string"));
    if (list.some(text => text.length > LONGEST_TEXT)) throw new Fault(`This link holds a name or an entry of more than ${LONGEST_TEXT} characters.`);
    return list.map(text => text.replace(/[\r\n]/g, "")); // as an input does
  };
  try {
    const bytes = Uint8Array.from(atob(link.slice(LINK.length).replaceAll("-", "+").replaceAll("_", "/")), byte => byte.charCodeAt(0));
    const { names, start, tables, p, k, steps, disorder, hidden } = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
    const values = { S: names.length, k, steps, disorder };
    need(Object.entries(values).every(([name, value]) => MENUS[name].includes(value)));
    need(typeof p === "number" && p >= 0 && p <= 1 && tables.length === 2);
    const behaviours = tables.map(([q, repetition, entries], type) => {
      need(MENUS.q.includes(q) && typeof repetition === "boolean");
      const spare = hidden?.entries[type] ?? [];
      need(spare.every(([key]) => /^\d>\d:\d{0,4}$/.test(key)));
      const keys = [...spare.map(([key]) => key), ...entryKeys(values.S, q)];
      const typed = texts([...spare.map(([, text]) => text), ...entries], keys.length);
      return { q, repetition, entries: Object.fromEntries(keys.map((key, i) => [key, typed[i]])) };
    });
    const whole = (shown, spare = []) => [...texts(shown, values.S), ...texts(spare, Math.min(spare.length, MENUS.S.at(-1) - values.S))];
    return { form: { names: whole(names, hidden?.names), start: whole(start, hidden?.start), behaviours }, values: { ...values, p } };
  } catch (error) {
    throw error instanceof Fault ? error : broken;
  }
}

/**
 * The page's address, as a place to keep a link and the links before it. JupyterLab's is its own.
 * The tab keeps a copy, for a reader who comes back by the chapter's plain address.
 */
const address = {
  ours: !document.getElementById("jupyter-config-data"),

  /** The link that the page was opened with, if any. */
  get link() {
    return this.ours && location.hash.startsWith(LINK) ? location.hash : null;
  },

  /** Undefined unless `keep` wrote this entry of the browser's history. It outlasts a reload. */
  get earlier() {
    return this.ours ? history.state?.workbench : undefined;
  },

  /** The {form, values, earlier} that the reader last had on this page, in this tab. */
  get left() {
    try {
      const [link, ...earlier] = sessionStorage.getItem(`workbench ${location.pathname}`).split(" ");
      return { ...readLink(link), earlier };
    } catch {
      return null; // nothing is kept, or the browser allows no storage
    }
  },

  keep(link, earlier) {
    if (!this.ours) return;
    clearTimeout(this.retry);
    try {
      sessionStorage.setItem(`workbench ${location.pathname}`, [link, ...earlier].join(" "));
    } catch {
      // The browser allows no storage. The address still holds the rule.
    }
    try {
      history.replaceState({ workbench: earlier }, "", link);
    } catch {
      this.retry = setTimeout(() => this.keep(link, earlier), 2000); // Safari allows only a few changes a second
    }
  },
};
