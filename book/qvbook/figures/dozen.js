// The same updates on two copies of a small network. Only the choice of behaviour differs.

const DISORDERS = ["annealed", "quenched"];

/** A count in the two characters that fit on a voter. */
const badge = count => (count > 9 ? "9+" : count ? `×${count}` : "");

class Dozen extends Live {
  begin() {
    this.networks = DISORDERS.map(() => this.add(new Network({ radius: 16, height: 260 })));
    this.slider("p", { label: "$p$", min: 0, max: 1, step: 0.05, value: this.data.p });
    this.button("Next", () => this.tick(), { primary: true });
    this.player({ rate: 0.8 });
    this.button("Skip 100 updates", () => this.skip(100));
    this.button("Start again", () => this.restart());
    this.restart();
  }

  restart() {
    const [{ data }, seed] = [this, this.random.bits()]; // one seed gives both copies the same updates
    this.copies = DISORDERS.map(disorder => ({ disorder, voters: fewVoters(data, data.rule, seed), rebellions: data.places.map(() => 0) }));
    Object.assign(this, { done: 0, asked: false });
  }

  changed() {
    this.restart();
  }

  /** Whether voter v anticonforms. An annealed voter has a behaviour only during its own update. */
  rebels({ disorder, update }, v) {
    if (disorder === "quenched") return this.data.thresholds[v] < this.values.p;
    return !this.asked && v === update?.v && update.rebels;
  }

  /** Half an update: ask a panel, or respond to it. */
  tick() {
    this.asked = !this.asked;
    if (this.asked) {
      for (const copy of this.copies) copy.update = askOne(copy.voters, this.values.p, copy.disorder === "quenched");
      return;
    }
    for (const copy of this.copies) {
      copy.why = respondTo(copy.voters, copy.update);
      if (copy.why === "leaves") copy.rebellions[copy.update.v]++;
    }
    this.done++;
  }

  skip(count) {
    for (const last = this.done + count; this.done < last; ) this.tick();
  }

  draw() {
    this.copies.forEach((copy, i) => {
      const types = this.data.places.map((_, v) => this.rebels(copy, v));
      const scene = updateScene(this.data, copy.voters.state, types, copy.update);
      scene.voters.forEach((voter, v) => (voter.text = badge(copy.rebellions[v])));
      this.networks[i].title = ["Annealed: a new coin at each update", "Quenched: a type for life"][i];
      this.networks[i].draw(scene);
    });
    this.legend([
      ...range(3).map(state => ({ state, label: `state ${state}` })),
      { type: 0, label: "conforms" },
      { type: 1, label: "anticonforms" },
      { ring: true, label: "picked" },
      { panel: true, label: "panel" },
    ]);
    const [annealed, quenched] = this.copies.map(copy => REASONS[copy.why]);
    if (!this.copies[0].update) this.say("Everyone begins in state 0. Press **Next** to pick a voter and its panel.");
    else if (this.asked) this.say(`Update ${this.done + 1}. The same voter and panel are picked in both copies.\nWhat can happen next?`);
    else this.say(`Update ${this.done}, annealed. ${annealed}\nUpdate ${this.done}, quenched. ${quenched}`);
  }
}

define(Dozen);
