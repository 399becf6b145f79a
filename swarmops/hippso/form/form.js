// The page: it lays out the options, loads a file, keeps the preview up to date, and downloads it.

const [main, preview, download, status, picker, pasted, loadMessage] =
  ["options", "preview", "download", "status", "picker", "pasted", "load-message"].map((id) =>
    document.getElementById(id),
  );

let sections = [];

function show(state) {
  main.replaceChildren();
  sections = Object.entries(TABLES.sections).map(([title, rules]) => {
    const options = Object.keys(rules).map((word) => new OptionRow(word, rules[word], state[word]));
    const rows = options.map((option) => option.element);
    main.append(element("section", {}, element("h2", {}, title), ...rows));
    return { title, options };
  });
  update();
}

// The history's entry outlasts a reload, and a visit to another page.
function remember() {
  const options = sections.flatMap((section) => section.options);
  try {
    history.replaceState(Object.fromEntries(options.map(({ word, state }) => [word, state])), "");
  } catch {
    setTimeout(remember, 1000); // some browsers allow only so many changes in a while
  }
}

async function load(text) {
  try {
    const { state, dropped } = readConfiguration(await text);
    show(state);
    const lost = dropped.length ? ` A # drops a whole line: ${dropped.join(", ")}.` : "";
    loadMessage.textContent = `Loaded.${lost}`;
  } catch (error) {
    loadMessage.textContent = `${error.message} Nothing was loaded.`;
  }
}

const linesOf = ({ options }) => options.flatMap((option) => option.lines);
const usedLinesOf = (section) => linesOf(section).filter((line) => line.isUsed);

function update() {
  const lines = sections.flatMap(usedLinesOf);
  const fields = sections.flatMap(linesOf).flatMap((line) => line.walk());
  for (const field of fields) field.problem = field.remark = "";
  for (const field of lines.flatMap((line) => line.walk())) field.check();
  if (!fields.some((field) => field.problem)) checkConsistency(lines);
  for (const field of fields) field.showProblem();

  const paragraph = (each) => ["", `# ${each.title}`, ...usedLinesOf(each).map(({ text }) => text)];
  const file = sections.flatMap(paragraph).slice(1);
  preview.replaceChildren(...file.map((text) => element("span", {}, `${text}\n`)));

  const invalid = fields.filter((field) => field.problem).length;
  download.setAttribute("aria-disabled", invalid > 0);
  status.textContent = invalid
    ? `Correct ${invalid} ${invalid > 1 ? "values" : "value"} first.`
    : advice(lines.map((line) => line.rule.field));
  remember();
}

function advice(settings) {
  if (!settings.includes("statistics")) return "Add a statistic to record results.";
  return settings.includes("schedules") ? "" : "Add showStatistics to record any rows.";
}

function save() {
  const invalid = main.querySelector("[aria-invalid=true]");
  if (invalid) return invalid.focus();
  // With the type text/plain, some browsers would append .txt to the name.
  const file = new Blob([preview.textContent], { type: "application/octet-stream" });
  element("a", { href: URL.createObjectURL(file), download: "run.conf" }).click();
}

main.addEventListener("input", update);
download.addEventListener("click", save);
document.getElementById("load").addEventListener("click", () => load(pasted.value));
picker.addEventListener("change", async () => {
  if (picker.files.length) await load(textOf(picker.files[0]));
  picker.value = ""; // so that the same file can be picked again
});
show(history.state ?? {});
