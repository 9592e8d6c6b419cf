// The base of every live figure: a question, a stage of panes, a legend, controls and a note.

const PHONE_WIDTH = 540; // pixels of width, below which a figure is fitted to the screen's height
const PHONE_MARGIN = 100; // pixels of that height: the site's bar, and the first lines of the note

/** A figure defines `begin`, which builds it, and `draw`. It may define `changed` and `tick`. */
class Live extends HTMLElement {
  connectedCallback() {
    if (this.shadowRoot) return;
    Object.assign(this, { data: JSON.parse(this.dataset.json), values: {}, inputs: {}, panes: [] });
    this.random = new Random(this.data.seed);
    this.stage = make("div", { class: "stage" });
    this.controls = make("div", { class: "controls" });
    this.buttons = make("div", { class: "buttons" });
    this.keys = make("div", { class: "legend" });
    this.note = make("p", { class: "note", "aria-live": "polite" });
    this.filler = make("button", { type: "button", class: "fill" }, "Fill the screen");
    const question = make("p", { class: "question" }, ...rich(this.dataset.question ?? ""));
    // The note comes last: its height varies, and the controls must not move under the finger.
    this.live = make("div", { class: "live", role: "group", "aria-label": this.querySelector("img")?.alt },
      make("div", { class: "top" }, question, this.filler), this.stage, this.keys, this.controls, this.buttons, this.note);
    this.dialog = make("dialog");
    // The slot holds the still picture, which shows only in print.
    this.attachShadow({ mode: "open" }).append(make("style", {}, STYLE), this.live, this.dialog, make("slot"));
    const hasScreen = () => this.shadowRoot.fullscreenElement; // the page itself may have it too
    // The screen is given back before the figure closes, or its late return would close the next one.
    this.filler.onclick = () => (hasScreen() ? document.exitFullscreen() : this.fill(!this.dialog.open));
    this.dialog.onclose = () => this.fill(this.dialog.open); // it may have been opened again since
    this.live.onfullscreenchange = () => {
      if (!hasScreen()) this.fill(false);
      else if (!this.dialog.open) document.exitFullscreen(); // closed before the screen was granted
    };
    this.resized = new ResizeObserver(() => requestAnimationFrame(() => this.draw()));
    this.row();
    this.begin();
    this.draw();
    new ResizeObserver(() => requestAnimationFrame(() => this.fit())).observe(this.live);
    new IntersectionObserver(entries => {
      this.visible = entries.at(-1).isIntersecting;
      this.wake();
    }).observe(this.live);
  }

  /** Called with a control's name when the reader moves it, before `draw`. */
  changed() {}

  // The stage

  /** Begin a new row of panes. On a narrow screen a row wraps. */
  row(grow = 1) {
    return this.stage.appendChild(make("div", { class: "panes", style: `flex-grow: ${grow}` }));
  }

  /** Put a Pane, Plot or Network in the last row. */
  add(pane) {
    this.stage.lastChild.append(pane.element);
    this.panes.push(pane);
    this.resized.observe(pane.body);
    return pane;
  }

  /** Give each of these panes a button that shows it alone, in the place of them all. */
  enlargeable(panes, height = 420) {
    for (const pane of panes) {
      const button = pane.element.appendChild(make("button", { type: "button", class: "enlarge" }, "Enlarge"));
      button.onclick = () => {
        const alone = pane.element.classList.toggle("alone");
        pane.element.style.setProperty("--alone", `${height}px`);
        button.textContent = alone ? "Show all" : "Enlarge";
        for (const other of panes) other.element.hidden = alone && other !== pane;
        this.enlarged = alone ? pane : null;
        this.draw();
      };
    }
  }

  /** On a phone, lower the panes, and then pair them, until they and the controls share one screen. */
  fit() {
    const { live, stage, note } = this;
    const narrow = live.offsetWidth < PHONE_WIDTH && stage.offsetWidth > 0;
    const now = [live.offsetWidth, this.panes.map(pane => pane.element.hidden)].join();
    if (now === this.fitted) return; // the height alone changes with the note, and must not move the controls
    this.fitted = now;
    live.classList.toggle("narrow", narrow);
    const steps = [[false, 1], [false, 0.85], [false, 0.7], [false, 0.6], [true, 1], [true, 0.85], [true, 0.7], [true, 0.6], [true, 0.5]];
    for (const [paired, squeeze] of steps) {
      live.classList.toggle("paired", paired);
      live.style.setProperty("--squeeze", squeeze);
      const end = (note.offsetHeight ? note.getBoundingClientRect().top : live.getBoundingClientRect().bottom);
      if (!narrow || end - stage.getBoundingClientRect().top <= innerHeight - PHONE_MARGIN) return;
    }
  }

  /** A dialog covers the window in every browser. Where it may, it then takes the whole screen. */
  fill(on) {
    if (on === this.dialog.contains(this.live)) return;
    this.style.minHeight = on ? `${this.offsetHeight}px` : ""; // the page behind keeps its place
    this.filler.textContent = on ? "Close" : "Fill the screen";
    if (on) {
      this.dialog.append(this.live);
      this.dialog.showModal();
      this.live.requestFullscreen?.().catch(() => {});
    } else {
      this.dialog.close();
      this.dialog.before(this.live);
    }
    this.filler.focus({ preventScroll: true });
  }

  // Controls: the browser's own, which work by mouse, touch and keyboard

  /** A slider over `values`, or from `min` to `max`. Its number is `this.values[name]`. */
  slider(name, { label = name, min, max, step = 1, values, value }) {
    const digits = (String(step).split(".")[1] ?? "").length;
    const texts = values?.map(String) ?? range(Math.round((max - min) / step) + 1).map(i => (min + i * step).toFixed(digits));
    const input = make("input", { type: "range", max: texts.length - 1, "aria-label": plain(label) });
    // Room for the longest value, or the slider would change its length under the finger.
    const output = make("output", { "aria-live": "off", style: `width: ${Math.max(...texts.map(text => text.length))}ch` });
    this.inputs[name] = wanted => {
      const gaps = texts.map(text => Math.abs(text - wanted));
      input.value = gaps.indexOf(Math.min(...gaps));
      output.textContent = input.ariaValueText = texts[input.value];
      input.style.setProperty("--part", `${(100 * input.value) / input.max}%`);
      this.values[name] = Number(texts[input.value]);
    };
    input.oninput = () => this.moved(name, texts[input.value]);
    this.set(name, value ?? texts[0]);
    return this.controls.appendChild(make("div", { class: "control slider" }, make("span", {}, ...rich(label)), input, output));
  }

  /** One of a few options. The chosen one is `this.values[name]`. */
  choice(name, options, { label = name, value = options[0] } = {}) {
    const inputs = options.map(() => make("input", { type: "radio", name }));
    this.inputs[name] = wanted => {
      inputs.forEach((input, i) => (input.checked = options[i] === wanted));
      this.values[name] = wanted;
    };
    inputs.forEach((input, i) => (input.oninput = () => this.moved(name, options[i])));
    this.set(name, value);
    const labels = inputs.map((input, i) => make("label", {}, input, make("span", {}, ...rich(options[i]))));
    return this.controls.appendChild(make("div", { class: "control", role: "radiogroup", "aria-label": plain(label) },
      make("span", {}, ...rich(label)), make("div", { class: "options" }, ...labels)));
  }

  /** Move a control from the script. This calls neither `changed` nor `draw`. */
  set(name, value) {
    this.inputs[name](value);
  }

  moved(name, value) {
    this.set(name, value);
    this.changed(name);
    this.draw();
  }

  /** A button. The figure is drawn after its action. */
  button(text, action, { primary = false } = {}) {
    const button = make("button", { type: "button", class: primary ? "primary" : null }, ...rich(text));
    button.onclick = () => {
      action();
      this.draw();
    };
    return this.buttons.appendChild(button);
  }

  // Motion

  /** A button to run and pause. While running, `tick` and `draw` are called `rate` times a second. */
  player({ running = false, rate = 60, text = "Run", primary = false } = {}) {
    this.playing = { rate, text, last: 0, button: this.button(text, () => this.run(!this.running), { primary }) };
    this.run(running && !matchMedia("(prefers-reduced-motion: reduce)").matches);
    return this.playing.button;
  }

  run(running) {
    this.running = running;
    this.playing.button.textContent = running ? "Pause" : this.playing.text;
    this.note.ariaLive = running ? "off" : "polite";
    this.wake();
  }

  /** Ask for the next frame, unless the figure is paused or out of sight. */
  wake() {
    cancelAnimationFrame(this.request);
    if (!(this.running && this.visible)) return;
    this.request = requestAnimationFrame(now => {
      if (now - this.playing.last > 1000 / this.playing.rate - 4) {
        this.playing.last = now;
        if (this.tick() !== false) this.draw(); // false says that nothing has moved
      }
      this.wake();
    });
  }

  // Words

  /** The note under the figure: text, in which **this** is bold. */
  say(text) {
    if (text === this.said) return; // or a screen reader would repeat it
    this.said = text;
    this.note.replaceChildren(...text.split("**").map((part, i) => make(i % 2 ? "b" : "span", {}, ...rich(part))));
  }

  /** The legend: those curves, and voters such as {state: 0} or {type: 1}, that have a `label`. */
  legend(items) {
    const entries = new Map(items.filter(item => item.label).map(item => [item.label, item]));
    this.keys.replaceChildren(...[...entries].map(([label, item]) => {
      const voter = ["state", "type", "panel", "ring"].some(name => name in item);
      const key = make("svg:svg", { viewBox: "0 0 24 18", "aria-hidden": true }, voter ? voterKey(item) : curveKey(item));
      return make("span", {}, key, ...rich(label));
    }));
  }
}

/** Make a class the figure of this script. Its tag comes from the file's name. */
function define(figure) {
  if (!customElements.get(TAG)) customElements.define(TAG, figure);
}
