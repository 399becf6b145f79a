// The checks that need several values at once, as in config/consistency.py and doubts.py. They are
// made when every word is valid by itself, and they leave their messages on the fields.

function checkConsistency(lines) {
  const { limits, pictureFormats } = TABLES;
  const all = (option) => lines.filter((line) => line.word === option).map((line) => line.fields);
  const value = (option) => all(option)[0][0];
  const [particles, dimensions] = [+value("particles").word, +value("dimensions").word];
  const counts = { particle: particles, dimension: dimensions, swarm: 1 };

  function atMost(field, what, amount, limit) {
    if (amount > limit) field.fail(`${what} must be at most ${limit}.`);
  }

  function checkSize() {
    const adaptive =
      value("checkPrecision").word !== "never" && value("checkPrecisionProbability").word > 0;
    const bits = Math.max(value("initialPrecision").word, adaptive ? value("precision").word : 0);
    const [field, size] = [value("particles"), particles * dimensions];
    atMost(field, "Particles × dimensions", size, limits.COORDINATES);
    atMost(field, "Particles × dimensions × bits", size * bits, limits.SWARM_BITS);
  }

  // A run passes over a line whose range is empty. One beyond the swarm may serve a larger one.
  function checkSpan(first, last, count) {
    const least = BigInt(first.word) > 0 ? BigInt(first.word) : 0n;
    if (BigInt(last.word) < least) last.fail(`Enter at least ${least}.`);
    else if (+first.word >= count) first.remark = `No effect: the last one is ${count - 1}.`;
  }

  function checkBounds([first, last, low, high]) {
    checkSpan(first, last, dimensions);
    if (+high.word < +low.word) high.fail(`Enter at least ${low.word}.`);
    if (high.word - low.word === Infinity) high.fail("The bounds are too far apart.");
  }

  function checkNeighborhood({ word, fields: [first, second] }) {
    if (word === "lBest") {
      if (first.word % 2) first.fail("Enter an even number.");
      const links = particles * Math.min(first.word, 2 * particles);
      atMost(first, "Particles × neighbors", links, limits.LINKS);
    }
    if (word === "grid" && first.word * second.word !== particles) {
      second.fail(`Rows × columns must equal the ${particles} particles.`);
    }
  }

  // Checks that a term, and every term inside it, applies to vectors of this length.
  function checkVector(outer, length) {
    for (const term of outer.walk()) {
      const { word, rule, fields: [first, second] } = term;
      if (rule.index) atMost(first, "The index", +first.word, length - 1);
      if (rule.matrix) atMost(term, "The dimensions", length, limits.MATRIX_SIDE);
      if (word === "dimensionIndependent") atMost(second, "This", +second.word, length);
      if (word === "objectiveFunctionEvaluation" && length !== dimensions) {
        if (value("functionBehaviorOutsideOfBounds").word === "normal") {
          checkVector(value("function"), length);
        } else term.fail("Reduce by dimension: the bounds apply to whole points.");
      }
    }
  }

  function rowLength(row) {
    const [first, second] = row.fields;
    if (row.rule.per) return counts[row.rule.per];
    if (row.word === "constant") return +first.word;
    if (row.word === "reduce" || row.word === "merge") {
      checkVector(second, counts[first.word]);
      return first.word === "particle" ? dimensions : particles;
    }
    const operands = row.fields.filter((field) => field.reader.grammar === row.reader.grammar);
    const [left, right = left] = operands.map(rowLength);
    if (left !== right) row.fail(`The rows differ in length: ${left} and ${right}.`);
    return left;
  }

  function checkStatistics(statistics) {
    const given = all("filePrefix")[0]?.[0];
    const time = value("includeSystemTimeInFilename").word === "true" ? ".2000-01-01_00.00.00" : "";
    const prefix = (given?.word ?? defaultPrefix(value, all("initializationInformation"))) + time;
    const isLong = (ending) =>
      (prefix + ending).split("/").some((part) => new Blob([part]).size > limits.FILE_NAME_BYTES);
    const longest = [`.S${BigInt(value("steps").word)}.backup`, ".former.backup"];
    const hasLongPrefix = longest.some(isLong);
    if (hasLongPrefix) {
      (given ?? value("function")).fail("The files' names get too long: set a short filePrefix.");
    }
    const names = new Set();
    for (const fields of statistics) {
      rowLength(fields.at(-1));
      const name = statisticName(fields, value);
      const folded = name.toLowerCase().toUpperCase(); // so that ß and ss are one
      if (names.has(folded)) fields[0].fail(`Another statistic has the same name, ${name}.`);
      if (!hasLongPrefix && isLong(`.STAT.${name}.txt`)) {
        fields[0].fail("The file's name gets too long: shorten this name or the filePrefix.");
      }
      names.add(folded);
    }
  }

  function checkPictureFormat(field) {
    const drawn = all("debugSwarm").length && value("debugSwarmImageGenerationFrequency").word > 0;
    if (drawn && !pictureFormats.includes(field.word.toLowerCase())) {
      field.fail(`Enter one of ${pictureFormats.join(", ")}.`);
    }
  }

  checkSize();
  all("functionBounds").forEach(checkBounds);
  checkNeighborhood(value("neighborhood"));
  checkVector(value("positionAndVelocityUpdater"), dimensions);
  checkVector(value("function"), dimensions);
  checkStatistics([...all("showStatistic"), ...all("showNamedStatistic")]);
  for (const [first, last] of all("showStatistics")) checkSpan(first, last, Infinity);
  for (const [, p, q, d, e] of all("initializationInformation")) {
    checkSpan(p, q, particles);
    checkSpan(d, e, dimensions);
  }
  if (value("checkPrecisionProbability").word < 0) {
    value("checkPrecisionProbability").fail("Enter at least 0.");
  }
  checkPictureFormat(value("debugSwarmOutput"));
}
