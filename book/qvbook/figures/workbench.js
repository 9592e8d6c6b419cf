// The workbench: a rule as two tables to edit, with its voters, its equations, its thresholds and its code.

const THEORIES = [{ label: "pair approximation", style: "line" }, { label: "mean field", style: "dashed", size: 1.3 }];
const OWN = "Your rule";
const DOUBTS = { freezes: "Its voters can freeze, or all but freeze", lost: "A stable state could not be followed" };

/** Voter 0 and its neighbours, and where there is room their neighbours too. */
function patch({ neighbours, state, threshold }, { k, p, rule: { quenched } }) {
  const around = v => [...neighbours.subarray(v * k, (v + 1) * k)];
  const look = v => ({ state: state[v], type: Number(quenched && threshold[v] < p) });
  const scene = star(look(0), around(0).map(look));
  if (k > 6) return scene;
  const places = circle(k * (k - 1), { radius: 1.9, turn: 1 - k / 2 });
  around(0).forEach((v, i) => around(v).filter(Boolean).forEach(far => {
    scene.links.push([i + 1, scene.voters.length]);
    scene.voters.push({ ...places.shift(), ...look(far) });
  }));
  return scene;
}

/** One theory's thresholds in words. */
function thresholdWords({ done, thresholds, curves, doubt }) {
  if (!done) return "still being sought.";
  const list = thresholds.map(({ p, kind }) => `**${format(p, 4)}** (${kind})`).join(", ");
  if (doubt) {
    const late = curves[0].shares.flat().includes(NaN) ? `, if it does by $t$ = ${PATIENCE}` : "";
    return `${list || "none that the page can vouch for"}. ${DOUBTS[doubt]}, so its curves show where your start comes to rest${late}.`;
  }
  const gap = SEARCHED.some(each => !curves.some(({ p }) => p[0] <= each && each <= p.at(-1)));
  return `${list || "none found"}.${gap ? " Where it has no curve, no stable state was found." : ""}`;
}

class Workbench extends Live {
  begin() {
    const [height, ylim] = [205, [0, 1]];
    this.near = this.add(new Network({ title: "A few of the voters", radius: 6, grow: 0.55, height }));
    this.time = this.add(new Plot({ title: "Shares against time", xlabel: "$t$", ylim, height }));
    const onpoint = p => this.moved("p", p);
    this.phases = this.add(new Plot({ title: "Final shares against $p$", xlabel: "$p$", xlim: [0, 1], ylim, height, onpoint }));
    this.slider("p", { label: "$p$", min: 0, max: 1, step: 0.01 });
    this.slider("k", { label: "$k$", values: MENUS.k });
    this.choice("disorder", MENUS.disorder);
    this.choice("steps", MENUS.steps);
    this.controls.append(this.player({ rate: 25 }));

    const { presets, style } = this.data;
    this.picker = menu("preset", [...presets.map(preset => preset.title), OWN], OWN, title => this.choose(presets.find(preset => preset.title === title)));
    this.undoer = this.button("Undo", () => this.undo());
    this.linker = this.button("", () => this.copyLink());
    this.copier = this.button("", () => this.copyCode());
    this.linker.hidden = !address.ours;
    this.buttons.prepend(make("label", {}, "Preset ", this.picker));
    this.link = make("input", { type: "text", class: "link", readonly: "", hidden: "", "aria-label": "The link to this rule" });
    this.notice = make("p", { class: "notice", role: "alert" });
    this.editor = new RuleEditor(this.values, () => this.changed());
    this.lists = ["The marked rates", "The equations"].map(name => make("div", { class: "formulas", role: "region", "aria-label": name }));
    this.keysToLists = this.lists.map(() => make("p"));
    this.program = make("pre", { tabindex: 0, role: "region", "aria-label": "The code for this rule" });
    this.listing = make("details", {}, make("summary", {}, "This rule in Python"), this.program);
    this.stage.before(this.notice);
    this.live.append(make("style", {}, style), this.buttons, this.link, this.editor.element,
      make("div", { class: "panes algebra" }, ...this.lists.map((list, i) => make("div", {}, this.keysToLists[i], list))), this.listing);

    // `earlier` holds links to what a preset or a link has replaced, the latest last.
    const left = address.link && address.earlier ? null : address.left;
    this.earlier = left?.earlier ?? address.earlier ?? [];
    this.kept = Boolean(left);
    this.load(left ?? presets[0]);
    this.openLink();
    addEventListener("hashchange", () => {
      if (address.link && !address.earlier) this.openLink();
      else if (this.kept) this.keep(); // a link within the page has taken the rule's place
    });
  }

  // The reader's work

  load({ form, values }) {
    this.form = structuredClone(form);
    this.values.S = form.names.length;
    for (const name of ["p", "k", "steps", "disorder"]) this.set(name, values[name]);
    this.editor.layOut(this.form);
    this.written = null;
    this.update();
  }

  /** The title of the preset that has these names and tables, if one has. */
  titleOf({ form, values: { S } }) {
    return this.data.presets.find(preset => JSON.stringify(visible(preset.form, preset.values.S)) === JSON.stringify(visible(form, S)))?.title ?? OWN;
  }

  isPreset(link) {
    return this.data.presets.some(preset => writeLink(preset) === link);
  }

  /** Replace the rule. Presets that were only passed through, as by arrow keys, are no steps for Undo. */
  choose(next) {
    const now = writeLink(this);
    if (this.earlier.every(link => this.isPreset(link))) this.earlier = [now];
    else if (!this.isPreset(now)) this.earlier = [...this.earlier, now].slice(-20);
    this.load(next);
    this.keep();
  }

  /** Edits made since are not lost either: they come round after the oldest step. */
  undo() {
    const [now, last] = [writeLink(this), this.earlier.pop()];
    if (!this.isPreset(now)) this.earlier.unshift(now);
    this.load(readLink(last));
    this.keep();
    if (this.undoer.disabled) this.picker.focus();
  }

  openLink() {
    if (!address.link) return;
    let [next, trouble] = [this.data.presets[0], ""];
    try {
      next = readLink(address.link);
    } catch (fault) {
      trouble = `${fault.message} The workbench shows “${next.title}” instead.`;
    }
    if (this.kept) this.choose(next);
    else this.load(next);
    if (!trouble) this.keep();
    this.notice.textContent = trouble;
    // What stands above the workbench grows while the page loads and its formulas are typeset.
    const show = () => this.scrollIntoView({ behavior: "instant" });
    show();
    if (document.readyState === "complete") return;
    addEventListener("load", () => {
      if (this.kept) address.keep(writeLink(this), this.earlier); // Sphinx has cleared the history's state
      Promise.resolve(window.MathJax?.startup?.promise).then(show);
    });
  }

  keep() {
    this.kept = true;
    this.notice.textContent = "";
    address.keep(writeLink(this), this.earlier);
    this.draw();
  }

  changed() {
    this.update();
    this.keep();
  }

  /** Where a page may not write to the clipboard, the text is selected for the reader to copy. */
  async copy(button, text, select) {
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    if (!copied) select();
    button.textContent = copied ? "Copied" : "Selected: now copy it";
  }

  copyLink() {
    this.keep();
    this.link.value = location.href.split("#")[0] + writeLink(this);
    this.copy(this.linker, this.link.value, () => {
      this.link.hidden = false;
      this.link.select();
    });
  }

  copyCode() {
    this.listing.open = true;
    this.copy(this.copier, this.program.textContent, () => getSelection().selectAllChildren(this.program));
  }

  // The results

  update() {
    const { form, values, data } = this;
    const mended = Boolean(this.fault);
    let rule, start;
    this.fault = null;
    try {
      [rule, start] = [readRule(form, values), readStart(form, values.S)];
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      this.fault = fault;
    }
    const names = range(values.S).map(s => stateName(form, s));
    this.editor.show(names, this.fault);
    this.live.classList.toggle("faulty", Boolean(this.fault));
    this.picker.value = this.titleOf(this);
    this.picker.lastChild.hidden = this.picker.lastChild.disabled = this.picker.value !== OWN;
    this.undoer.disabled = !this.earlier.length;
    this.undoer.textContent = this.earlier.length ? `Undo: back to “${this.titleOf(readLink(this.earlier.at(-1)))}”` : "Undo";
    this.copier.disabled = this.playing.button.disabled = Boolean(this.fault);
    [this.linker.textContent, this.copier.textContent, this.link.hidden] = ["Copy the link", "Copy the code", true];
    this.program.textContent = this.fault ? "# The code returns when the entries make a rule." : python(form, values, data.n);
    if (this.fault) return this.run(false);

    const { p, k, steps } = values;
    this.typeset(rule, names);
    this.seek(rule, k, start);
    const question = JSON.stringify([rule, start, k, steps]);
    if (question !== this.asked) this.finished = new Map();
    else if (p === this.shown.p && !mended) return; // only a name has changed
    this.asked = question;
    this.shown = { rule, start, p, k, steps, courses: [k, Infinity].map(k => course(rule, { p, k, start, steps })) };
    if (this.crowd?.neighbours.length === data.n * k) this.crowd.follow(rule);
    else this.crowd = new RuleVoters({ n: data.n, k, rule, seed: data.seed, graph: regularGraph });
    this.restart();
    if (!matchMedia("(prefers-reduced-motion: reduce)").matches) this.run(true);
    else while (this.trail.length <= steps) this.tick();
  }

  /** Write the formulas, and bring the rates that an edit of a table has changed into view. */
  typeset(rule, names) {
    const [before, now] = [this.written, { tables: JSON.stringify(rule.behaviours), labels: JSON.stringify([names, rule.quenched]) }];
    if (now.tables === before?.tables && now.labels === before.labels) return;
    this.written = now;
    const [formulas, [rates, equations]] = [new Formulas(rule, names), this.lists];
    const old = new Set([...rates.children].map(line => line.innerHTML));
    rates.replaceChildren(...formulas.rates());
    equations.replaceChildren(...formulas.equations());
    const fresh = now.labels === before?.labels ? [...rates.children].filter(line => !old.has(line.innerHTML)) : [];
    fresh.forEach(line => line.classList.add("fresh"));
    if (fresh.length || !before) rates.scrollTop = fresh[0]?.offsetTop ?? 0;
    const types = rule.quenched ? " ∘ is a conformist, and • a nonconformist." : "";
    [
      ["The marked rates. ", `The lower index of $f$ is the marked neighbour's state. ${formulas.flips.length ? "All others" : "All"} are 0.${types}`],
      ["The equations. ", `They close with $\\theta_a^s = e_{a,s}/c_a$, the chance that a neighbour of $a$ is in state $s$${rule.quenched ? ", of either type" : ""}.`],
    ].forEach(([title, words], i) => this.keysToLists[i].replaceChildren(make("b", {}, title), ...rich(words)));
  }

  /** Find the stable states of both theories, a little at a time, so that typing never waits for it. */
  seek(rule, k, start) {
    const [before, now] = [this.sought, { rule: JSON.stringify([rule, k]), start: String(start) }];
    if (now.rule === before?.rule && now.start === before.start) return;
    this.sought = now;
    clearTimeout(this.seeking);
    if (now.rule !== before?.rule) this.stable = [k, Infinity].map(k => new StableStates(rule, k));
    const searches = this.stable.map(states => states.solve(start));
    const next = () => {
      const [began, waiting] = [performance.now(), searches.length];
      while (searches.length && performance.now() - began < 20) if (searches[0].next().done) searches.shift();
      if (searches.length) this.seeking = setTimeout(next);
      if (searches.length < waiting) this.draw();
    };
    this.seeking = setTimeout(next);
  }

  restart() {
    this.crowd.scatter(this.shown.start);
    this.trail = [this.crowd.shares()];
  }

  tick() {
    const { rule, p, steps } = this.shown;
    if (this.trail.length > steps) this.restart();
    for (let i = 0; i < steps / 100; i++) {
      this.crowd.step(p, rule.quenched);
      this.trail.push(this.crowd.shares());
    }
    if (this.trail.length <= steps) return;
    this.finished.set(p, this.trail.at(-1));
    this.run(false);
  }

  draw() {
    const { rule, p, steps, courses } = this.shown;
    const byState = (x, rows, look) => range(rule.S).map(s => ({ ...look, x, y: rows.map(row => row[s]), colour: STATES[s] }));
    const times = range(steps + 1);
    this.near.draw(patch(this.crowd, this.shown));
    this.time.draw([
      ...THEORIES.flatMap((look, i) => byState(times, courses[i], look)),
      ...byState(times, this.trail, { style: "points", size: steps > 30 ? 1.3 : 2.3 }),
    ], { xlim: [0, steps] });
    const marks = this.stable.map(({ done, thresholds }, i) => {
      const x = done ? thresholds.map(({ p }) => p) : [];
      return { x, y: x.map(() => 1), style: ["squares", "open squares"][i] };
    });
    this.phases.draw([
      { style: "vertical", x: [p], colour: PICKED },
      ...marks.flatMap(mark => [{ x: mark.x, style: "vertical", dash: "dotted", opacity: 0.7 }, mark]),
      ...THEORIES.flatMap((look, i) => this.stable[i].curves.flatMap(({ p, shares }) => byState(p, shares, look))),
      ...byState([...this.finished.keys()], [...this.finished.values()], { style: "points" }),
    ]);
    this.legend([
      { label: `${this.data.n.toLocaleString("en")} voters (against $p$: at $t$ = ${steps})`, style: "points" },
      ...THEORIES.flatMap((look, i) => [look, { label: `its thresholds${" ".repeat(i)}`, style: marks[i].style }]),
    ]);

    if (this.fault) {
      // A fault quotes what was typed, so it must not pass through `say`, which reads markup.
      this.said = null;
      if (this.note.textContent !== this.fault.message) this.note.textContent = this.fault.message;
      return;
    }
    const t = this.trail.length - 1;
    const [voters, pair, field] = [this.trail, ...courses].map(rows => rows[t].map(share => format(share, 3)).join(", "));
    const solved = this.stable.filter(({ done }) => done);
    // The tables lie below the note, and must not jump up and down again with every key.
    this.note.style.minHeight = solved.length < this.stable.length ? `${this.note.offsetHeight}px` : "";
    const notes = [];
    if (solved.some(({ doubt }) => doubt)) {
      notes.push("The page then vouches only for a $p$ at which a few voters begin to spread in a consensus. For other thresholds, copy the code and run it.");
    }
    if (solved.some(({ doubt, mixes }) => !doubt && !mixes)) {
      notes.push("No flip connects some of the states. Stable shares keep such voters evenly shared, whatever the start.");
    }
    this.say(`Shares at $t$ = ${t}. Voters: **${voters}**. Pair approximation: **${pair}**. Mean field: **${field}**.
      Thresholds in $p$. Pair approximation: ${thresholdWords(this.stable[0])} Mean field: ${thresholdWords(this.stable[1])}
      ${notes.join(" ")}`.trim());
  }
}

define(Workbench);
