// Turns the text of a configuration file into the form's state, as config/reader.py reads it.
// A state lists, for each option, its lines; and a line lists the words of all its fields.

const spelt = (word, rules) =>
  Object.keys(rules).find((each) => each.toLowerCase() === word.toLowerCase().replace("\u2212", "-"));

// Takes the words of some readers from the front of `words`. Values are checked by the fields.
function readWords(readers, words, depth = 1) {
  if (depth > TABLES.limits.NESTING + 1) throw new SyntaxError("it is nested too deeply");
  return readers.flatMap((reader) => {
    if (!words.length && reader.default == null) throw new SyntaxError(`${reader.name} is missing`);
    if (reader.rest_of_line) return words.splice(0).join(" ");
    if (reader.kind !== "Grammar") return words.shift() ?? String(reader.default);
    const rules = TABLES.grammars[reader.grammar];
    const word = "" in rules && !/^\p{L}/u.test(words[0]) ? "" : words.shift();
    const known = spelt(word, rules);
    if (known === undefined) throw new SyntaxError(`"${word}" is not ${reader.name}`);
    return [known, ...readWords(rules[known].readers, words, depth + 1)];
  });
}

// Returns the state, and the numbers of the lines that a # has dropped.
function readConfiguration(text) {
  const rules = Object.assign({}, ...Object.values(TABLES.sections));
  const [state, dropped] = [{}, []];
  const lines = text.replace(/[\ufeff\u200b\x1a]/g, "").split(/\r*\n|[\r\x85\u2028]/);
  for (const [index, line] of lines.entries()) {
    const [first, ...words] = line.split("#")[0].trim().split(/\s+/);
    if (first && line.includes("#")) dropped.push(index + 1);
    if (!first || line.includes("#")) continue;
    try {
      const option = spelt(first, rules);
      if (!option) throw new SyntaxError(`"${first}" is not an option`);
      const read = readWords(rules[option].readers, words);
      if (words.length) throw new SyntaxError(`"${words[0]}" is one word too many`);
      state[option] = [...((rules[option].adds && state[option]) || []), read];
      if (option === "precision" || option === "initialPrecision") {
        state.precision ??= [read]; // whichever of the two comes first sets both
        state.initialPrecision ??= [read];
      }
    } catch (error) {
      throw new SyntaxError(`Line ${index + 1}: ${error.message}.`);
    }
  }
  return { state, dropped };
}

async function textOf(file) {
  if (file.size > TABLES.limits.FILE_BYTES) throw new SyntaxError("The file is too large.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2)] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}
