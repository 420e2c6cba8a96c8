// Rows are added and removed here to spare a round trip; the same buttons work without this.
addEventListener("click", (event) => {
  const button = event.target.closest("button.add, button.remove");
  if (!button) return;
  event.preventDefault();
  const template = button.closest(".setting").querySelector("template");
  if (button.matches(".add")) {
    template.before(template.content.cloneNode(true));
    template.previousElementSibling.querySelector("input").focus();
  } else {
    button.closest(".row").remove();
    template.nextElementSibling.focus();
  }
});

// A browser lists only the suggestions that match, so a click sets the chosen one aside.
addEventListener("pointerdown", ({ target: input }) => {
  if (!input.list?.options.length || !input.value || input === document.activeElement) return;
  const { value, placeholder } = input;
  const listening = new AbortController();
  const finish = ({ type, key }) => {
    if (key === "ArrowDown" || key === "ArrowUp") return;
    listening.abort();
    input.placeholder = placeholder;
    if (type !== "input") input.value = value;
    if (type === "keydown") input.select();
  };
  Object.assign(input, { value: "", placeholder: value });
  for (const type of ["input", "keydown", "blur"]) {
    input.addEventListener(type, finish, { signal: listening.signal });
  }
});

// A second press would only hide the answer to the first.
addEventListener("submit", (event) => {
  if (event.submitter?.matches(".download")) return; // the page stays
  if (event.target.ariaBusy) event.preventDefault();
  event.target.ariaBusy = "true";
});
addEventListener("pageshow", () => document.forms[0]?.removeAttribute("aria-busy"));

// Take the user to the first mistake.
document.querySelector("[aria-invalid]")?.focus();
document.querySelector(".error")?.scrollIntoView({ block: "nearest" });
