// The names of a run's files, as in run/prefix.py and Term.tag. `value` gives an option's field.

// Writes a number as Python's format "g" does.
function short(number) {
  if (Object.is(number, -0)) return "-0";
  // Python rounds an exact tie to the even digit, and JavaScript away from zero.
  const [exact, power] = number.toExponential(40).split("e");
  const isTie = /^-?\d\.\d{4}[02468]50*$/.test(exact);
  const [digits, exponent] = isTie
    ? [exact.replace(/50*$/, ""), power]
    : number.toExponential(5).split("e");
  if (exponent >= -4 && exponent < 6) return String(+`${digits}e${exponent}`);
  return `${+digits}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

const seedTag = (seed) => `_Seed${String(BigInt.asUintN(64, BigInt(seed))).padStart(4, "0")}`;

function tagOf(field) {
  const { word, rule, fields, reader } = field;
  if (reader.kind === "Integer") return String(BigInt(word));
  if (reader.kind === "Real") return short(+word);
  const tags = fields.map(tagOf);
  const [first, second] = tags;
  if (rule.tag !== null) return rule.tag.replace(/{(\d)}/g, (_, index) => tags[index]);
  if (word === "") return `FLCRNG_2P63${seedTag(first)}`;
  if (word === "linearCongruenceRNG") return second + seedTag(first);
  if (word === "norm2pk") return first <= 3 ? `${2 ** first}N` : `2p${first}N`;
  return `Delta${word === "delta" ? "" : "TCS"}${first}${+fields[1].word === 1 ? "" : `g${second}`}`;
}

function statisticName(fields, value) {
  if (fields.length > 1) return fields[0].word;
  return tagOf(fields[0]).replaceAll(TABLES.objectiveTag, tagOf(value("function")));
}

function defaultPrefix(value, startLines) {
  const tag = (option) => tagOf(value(option));
  const zeros = tag("steps").match(/(?<=[1-9])00+$/)?.[0].length;
  const probability = value("checkPrecisionProbability").word;
  return [
    `N${tag("particles")}D${tag("dimensions")}`,
    `S${zeros ? `${tag("steps").slice(0, -zeros)}e${zeros}` : tag("steps")}`,
    `F${tag("function")}B${tag("boundHandling")}${tag("functionBehaviorOutsideOfBounds")}`,
    `V${tag("velocityAdjustment")}N${tag("neighborhood")}`,
    `PVU${tag("positionAndVelocityUpdater")}Pr${tag("precision")}`,
    tag("initialPrecision") === tag("precision") ? "" : `IPr${tag("initialPrecision")}`,
    tag("checkPrecision"),
    probability < 1 ? `_CP${short(+probability)}` : "",
    modifiedDimensions(startLines, +tag("dimensions")),
    `_${tag("parameterChi")}_${tag("parameterCoefficientLocalAttractor")}`,
    `_${tag("parameterCoefficientGlobalAttractor")}`,
    `IV${tag("initializeVelocity")}UG${tag("updateGlobalAttractor")}${tag("srand")}`,
  ].join("");
}

function modifiedDimensions(startLines, dimensions) {
  const marks = Array(dimensions).fill("-");
  for (const [target, , , first, last] of startLines) {
    if (target.word === "position") {
      marks.fill("x", Math.max(first.word, 0), Math.max(+last.word + 1, 0));
    }
  }
  const parts = [...marks.join("").matchAll(/x+/g)].map(({ 0: { length }, index }) => {
    if (length > 2) return `${index}..${index + length - 1}.`;
    return length > 1 ? `${index}.${index + 1}.` : `${index}.`;
  });
  return parts.length ? `_MD${parts.join("")}` : "";
}
