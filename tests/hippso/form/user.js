// Fills in the form for the tests. It knows only what the page shows, and not its scripts.

const find = (selector) => [...document.querySelectorAll(selector)];
const split = (line) => line.trim().split(/\s+/);

// Enters a line of a configuration word by word, into the controls as they appear.
function enter(line) {
  const [option, ...words] = split(line);
  find(`#option-${option} .lines > button`)[0]?.click();
  const row = find(`#option-${option} .line`).at(-1);
  for (let at = 0, control; (control = row.querySelectorAll("input, select")[at]); at++) {
    const before = control.value;
    const isNumber = control.options && ![...control.options].some((o) => o.value === words[0]);
    if (control.type === "checkbox") control.click();
    else control.value = isNumber ? "" : (words.shift() ?? control.defaultValue);
    if (control.value !== before) control.dispatchEvent(new Event("input", { bubbles: true }));
  }
  if (words.length) throw new Error(`no control takes the end of: ${line}`);
}

// The file, and the messages of the invalid controls.
function shown() {
  const messageOf = (control) => find(`#${control.getAttribute("aria-describedby")}`)[0].textContent;
  return [find("#preview")[0].textContent, find("[aria-invalid=true]").map(messageOf)];
}

// Returns what the form shows with the lines of a text, and then puts its defaults back.
function attempt(text) {
  document.body.style.display = "none"; // laying out each state would take most of the time
  const defaults = shown()[0].split("\n");
  const lines = text.split("\n").filter((line) => line.trim() && !line.includes("#"));
  lines.forEach(enter);
  const result = shown();
  for (const [option] of lines.map(split)) {
    const [remove] = find(`#option-${option} .remove`);
    if (remove) remove.click();
    else enter(defaults.find((line) => split(line)[0] === option) ?? option);
  }
  document.body.style.display = "";
  return result;
}

// Pastes a text and loads it. Returns what the form then shows, and what it says of the loading.
async function paste(text) {
  find("#pasted")[0].value = text;
  find("#load")[0].click();
  await null;
  return [...shown(), find("#load-message")[0].textContent];
}

// The lines that the controls spell out, whatever the preview says.
function spelt() {
  return find(".line").flatMap((line) => {
    const controls = [...line.querySelectorAll("input, select")];
    const words = controls.map((each) => (each.type === "checkbox" ? "" : each.value)).filter(Boolean);
    const option = line.closest(".option").id.replace("option-", "");
    return words.length || controls[0].checked ? [[option, ...words].join(" ")] : [];
  });
}
