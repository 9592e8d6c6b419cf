// Chapter 9: edit a neighbourhood, and see what a flip of its centre does to E.

class Neighbourhood extends Live {
  begin() {
    const { S, neighbours } = this.data;
    this.states = [...neighbours];
    const onpick = v => {
      this.states[v - 1] = (this.states[v - 1] + 1) % S;
      this.draw();
    };
    this.net = this.add(new Network({ title: "Pick a neighbour", height: 220, width: 210, numbers: true, onpick }));
    this.tables = ["edges from it", "edges to it", "their sum, $ΔE$"].map(title => this.add(new Pane({ title, width: 140 })));
    this.flips = new Map(range(S).flatMap(from => range(S).filter(to => to !== from).map(to => [`${from} → ${to}`, [from, to]])));
    this.choice("flip", [...this.flips.keys()], { label: "The voter flips" });
  }

  draw() {
    const [from, to] = this.flips.get(this.values.flip);
    const around = range(this.data.S).map(s => this.states.filter(state => state === s).length);
    const neighbours = this.states.map((state, i) => ({ state, name: `neighbour ${i + 1}` }));
    this.net.draw(star({ state: from, ring: true, fixed: true }, neighbours));
    const tails = tailChange(around, from, to);
    [tails, transposed(tails), added(tails, transposed(tails))].forEach((matrix, i) => this.tables[i].body.replaceChildren(grid(matrix)));
    const counts = `(${around.join(", ")})`;
    this.say(`The neighbourhood is **${counts}**. It leaves row ${from} and joins row ${to}, and likewise in the columns.
      So $E_{${from}${to}}$ changes by $k_${from} - k_${to}$ = **${format(around[from] - around[to], 0, true)}**. No edge is made or lost: the entries add up to 0.`);
  }
}

/** A matrix over the states as a table, with its zeros faint. */
function grid(matrix) {
  const name = (s, scope) => make("th", { scope, style: `color: ${STATES[s]}` }, s);
  const cell = value => make("td", { style: `min-width: 2.7em; padding: 0.6em 0; ${value ? "background: var(--wash)" : "opacity: 0.45"}` }, format(value, 0, true));
  return make("table", { style: "margin-top: 1.6em" },
    make("thead", {}, make("tr", {}, make("td"), ...matrix.map((_, s) => name(s, "col")))),
    make("tbody", {}, ...matrix.map((row, s) => make("tr", {}, name(s, "row"), ...row.map(cell)))));
}

define(Neighbourhood);
