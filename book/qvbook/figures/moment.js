// Chapter 9: the moment identities, from draws.

const COUNTED = { "state 1, the panel's": 1, "state 2": 2 };

class Moment extends Draws {
  offer() {
    this.slider("theta", { label: "$\\theta^1$", min: 0.1, max: 0.9, step: 0.05, value: this.data.theta[1] });
    this.slider("q", { label: "$q$", min: 1, max: 4, value: this.data.q });
    this.slider("k", { label: "$k$", min: 4, max: 12, value: this.data.k });
    this.choice("counted", Object.keys(COUNTED), { label: "Count" });
  }

  setting() {
    const { theta, q, k } = this.values;
    const [counted, rest] = [COUNTED[this.values.counted], (1 - theta) / 2];
    return { ...this.data, q, k, counted, theta: [rest, theta, rest], xlabel: `neighbours in state ${counted}, $k_${counted}$` };
  }

  words() {
    const [{ chance, means }, s] = [this.formula, this.now.counted];
    const share = this.agreed.n / this.all.n;
    const given = s === 1 ? "q + (k - q)\\theta^1" : "(k - q)\\theta^2";
    return `Panels unanimous in 1: ${drawsOf(this.agreed)} of ${drawsOf(this.all)}, or **${legible(share)}**, and $(\\theta^1)^q$ = ${legible(chance)}.
      Their voters have a mean $k_${s}$ of ${meanOf(this.agreed)}, and $${given}$ = ${format(means[1])}.
      The product is $⟨h_1k_${s}⟩$ = ${meanOf(this.product, 3)}. The identity gives ${legible(chance * means[1])}, and $⟨h_1⟩⟨k_${s}⟩$ = ${legible(chance * means[0])}.`;
  }
}

define(Moment);
