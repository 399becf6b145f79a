// The controls: a Field for each word, a Line of fields, and an OptionRow that holds lines.

let lastId = 0;
const newId = () => `id${++lastId}`;

// Strings among the children become text, never markup.
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Whether a reader is of a recursive grammar, such as that of functions.
const isExpression = ({ kind, grammar }) =>
  kind === "Grammar" &&
  Object.values(TABLES.grammars[grammar]).some(({ readers }) =>
    readers.some((reader) => reader.grammar === grammar),
  );

// One word. For a grammar it is chosen from a list, and `fields` then holds its arguments.
// The constructor takes its first values from the front of `words`.
class Field {
  fields = [];
  rule = {};
  problem = "";
  remark = ""; // unlike a problem, it does not hold back the download

  constructor(reader, depth, words = []) {
    Object.assign(this, { reader, depth, rules: TABLES.grammars[reader.grammar] });
    this.control = this.rules ? this.#list(words) : this.#input(words);
    this.control.id = newId();
    // A browser would fill the controls in again by their order, which a choice changes.
    this.control.autocomplete = "off";
    this.message = element("span", { class: "message", id: newId(), "aria-live": "polite" });
    this.control.setAttribute("aria-describedby", this.message.id);
    const caption = reader.name.replace(/^(an?|the) /, "");
    const parts = [element("label", { for: this.control.id }, caption), this.control, this.message];
    const box = element("div", { class: `field ${reader.kind}` }, ...parts);
    this.inner = element("div", { class: "term" });
    const indented = depth > 1 && isExpression(reader);
    this.element = element("div", { class: indented ? "operand" : "term" }, box, this.inner);
    if (this.rules) this.#showArguments(words);
  }

  #input(words) {
    const value = words.shift() ?? this.reader.default ?? "";
    return element("input", { type: "text", value, spellcheck: false, autocapitalize: "off" });
  }

  #list(words) {
    const choice = (word) => element("option", { value: word }, word || "a number");
    const list = element("select", {}, ...Object.keys(this.rules).map(choice));
    if (words.length) list.value = Object.hasOwn(this.rules, words[0]) ? words.shift() : "";
    list.addEventListener("input", () => this.#showArguments());
    return list;
  }

  // Arguments that the new word takes too are kept, so `sin` turns into `cos` with its operand.
  #showArguments(words) {
    const former = this.fields;
    this.rule = this.rules[this.word];
    this.fields = this.rule.readers.map((reader) => {
      const at = former.findIndex((old) => JSON.stringify(old.reader) === JSON.stringify(reader));
      return at < 0 ? new Field(reader, this.depth + 1, words) : former.splice(at, 1)[0];
    });
    this.inner.replaceChildren(...this.fields.map((field) => field.element));
  }

  get word() {
    const typed = this.control.value.trim();
    return this.reader.kind === "Text" ? typed : typed.replaceAll("\u2212", "-");
  }

  get text() {
    return this.walk().map((field) => field.word).filter(Boolean).join(" ");
  }

  walk() {
    return [this, ...this.fields.flatMap((field) => field.walk())];
  }

  check() {
    if (!this.rules) this.fail(CHECK_WORD[this.reader.kind](this.word, this.reader) ?? "");
    else if (this.depth >= TABLES.limits.NESTING) this.fail("This is nested too deeply.");
  }

  fail(problem) {
    this.problem ||= problem;
  }

  showProblem() {
    // Screen readers would announce an unchanged message again.
    const text = this.problem || this.remark;
    if (this.message.textContent !== text) this.message.textContent = text;
    this.control.setAttribute("aria-invalid", this.problem !== "");
  }
}

// One line of the file: the word of an option, and a field for each of its arguments.
// These start with the `given` words, or else with the defaults.
class Line {
  constructor(word, rule, given) {
    const words = [...(given ?? rule.default ?? [])];
    Object.assign(this, { word, rule });
    this.fields = rule.readers.map((reader) => new Field(reader, 1, words));
    this.element = element("div", { class: "line" }, ...this.fields.map((field) => field.element));
    if (!this.fields.length) {
      this.checkbox = element("input", { type: "checkbox", "aria-label": word });
      Object.assign(this.checkbox, { checked: Boolean(given), autocomplete: "off" });
      this.element.append(this.checkbox);
    }
  }

  // A line that has no default is left out of the file until it is filled in.
  get isUsed() {
    if (this.checkbox) return this.checkbox.checked;
    return this.rule.adds || this.rule.default !== null || this.fields.some((field) => field.word);
  }

  walk() {
    return this.fields.flatMap((field) => field.walk());
  }

  // Invalid words never reach the file, where they could hide this line or begin another.
  get text() {
    if (this.walk().some((field) => field.problem)) return `# ${this.word} is not valid yet`;
    return [this.word, ...this.fields.map((field) => field.text)].join(" ");
  }
}

// An option's name, its help and its lines. If its lines accumulate, buttons add and remove them.
class OptionRow {
  constructor(word, rule, given = []) {
    Object.assign(this, { word, rule, lines: rule.adds ? [] : [new Line(word, rule, given[0])] });
    this.addButton = element("button", { type: "button", "aria-label": `Add ${word}` }, "Add");
    this.addButton.addEventListener("click", () => this.#changed(this.#add().fields[0].control));
    const name = element("h3", { id: newId() }, word);
    const about = element("div", {}, name, element("p", {}, rule.help));
    if (rule.default) about.append(element("p", {}, `Default: ${rule.default.join(" ")}`));
    this.element = element(
      "div",
      { class: "option", id: `option-${word}`, role: "group", "aria-labelledby": name.id },
      about,
      element("div", { class: "lines" }, rule.adds ? this.addButton : this.lines[0].element),
    );
    if (rule.adds) given.forEach((words) => this.#add(words));
  }

  // What has been typed and chosen, valid or not.
  get state() {
    const filled = this.lines.filter((line) => line.isUsed);
    return filled.map((line) => line.walk().map((field) => field.control.value));
  }

  #add(words) {
    const line = new Line(this.word, this.rule, words);
    const remove = element("button", { type: "button", class: "remove" }, "Remove");
    remove.addEventListener("click", () => {
      this.lines.splice(this.lines.indexOf(line), 1);
      line.element.remove();
      this.#changed(this.addButton);
    });
    line.element.append(remove);
    this.lines.push(line);
    this.addButton.before(line.element);
    return line;
  }

  #changed(focused) {
    focused.focus();
    focused.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
