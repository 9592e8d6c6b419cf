// Chapter 10: a panel is known by state, but not by type.

class PanelTypes extends Draws {
  offer() {
    const chances = { min: 0.05, max: 0.5, step: 0.05 };
    this.slider("open", { label: "$\\theta^{0○}$", ...chances, value: this.data.theta[0] });
    this.slider("filled", { label: "$\\theta^{0●}$", ...chances, value: this.data.theta[2] });
    this.slider("q", { label: "$q$", min: 1, max: 4, value: this.data.q });
    this.choice("types", ["hidden", "shown"], { label: "The panel's types" });
  }

  setting() {
    const { open, filled, q } = this.values;
    const rest = (1 - open - filled) / 2;
    return { ...this.data, q, theta: [open, rest, filled, rest] };
  }

  changed(name) {
    if (name !== "types") super.changed();
  }

  neighbour(b, panel) {
    return { ...super.neighbour(b, panel), ...(panel && this.values.types === "hidden" && { type: "unknown" }) };
  }

  words() {
    const { on, off, means } = this.formula;
    return `Such a panel (${drawsOf(this.agreed)} so far) holds on average ${meanOf(this.onPanel)} anticonformists, and $q\\,\\theta^{0●}/\\Theta^0$ = ${format(on)}.
      The other neighbours add $(k - q)\\,\\theta^{0●}$ = ${format(off)}. That makes ${format(means[1])}, and the draws give ${meanOf(this.agreed)}.`;
  }
}

define(PanelTypes);
