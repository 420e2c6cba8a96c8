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

addEventListener("click", (event) => {
  if (!event.target.matches("button.insert")) return;
  event.preventDefault();
  const text = event.target.closest(".setting").querySelector("textarea");
  const choice = event.target.previousElementSibling.value;
  text.setRangeText(choice, text.selectionStart, text.selectionEnd, "end");
  text.focus();
});
for (const text of document.querySelectorAll("textarea")) text.selectionStart = text.value.length;

// A browser lists only the suggestions that match, so a click sets the chosen one aside.
addEventListener("pointerdown", ({ target: input }) => {
  if (!input.list?.options.length || !input.value || input === document.activeElement) return;
  const { value, placeholder } = input;
  const listening = new AbortController();
  const finish = ({ type, key }) => {
    if (key === "ArrowDown" || key === "ArrowUp") return;
    listening.abort();
    input.placeholder = placeholder;
    delete input.dataset.aside;
    if (type !== "input") input.value = value;
    if (type === "keydown") input.select();
  };
  Object.assign(input, { value: "", placeholder: value });
  input.dataset.aside = value;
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

// The summary, hints and previews follow the typing, and are dimmed while they are behind it.
if (document.getElementById("summary")) {
  const form = document.forms[0];
  const typed = () => {
    const inputs = [...form.querySelectorAll("[name]:not(button, [type=checkbox]:not(:checked))")];
    const pairs = inputs.map((input) => [input.name, input.dataset.aside ?? input.value]);
    return `${new URLSearchParams(pairs)}&action=describe`;
  };
  let described = typed();
  let timer;
  const describe = async () => {
    const body = typed();
    if (form.ariaBusy) return;
    const answer = await fetch("configure", { method: "POST", body }).catch(() => null);
    const parts = answer?.ok && new DOMParser().parseFromString(await answer.text(), "text/html");
    if (!parts || body !== typed()) return;
    for (const part of parts.querySelectorAll("[data-live]")) {
      document.getElementById(part.id).replaceChildren(...part.childNodes);
    }
    described = body;
    form.classList.remove("stale");
  };
  for (const type of ["input", "change", "click", "focusout"]) {
    addEventListener(type, () => {
      clearTimeout(timer);
      if (form.classList.toggle("stale", typed() !== described)) timer = setTimeout(describe, 600);
    });
  }
}

// Take the user to the first mistake, or else the first caution.
document.querySelector("[aria-invalid]")?.focus();
(document.querySelector(".error") ?? document.querySelector(".setting .caution"))?.scrollIntoView({ block: "nearest" });
