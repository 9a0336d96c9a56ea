// Narrows the reference beside the rule editor to the terms that hold what is typed.

const find = /** @type {HTMLInputElement} */ (document.getElementById("find"));
const topics = /** @type {NodeListOf<HTMLDetailsElement>} */ (document.querySelectorAll("#reference details"));

find.hidden = false;
find.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
find.addEventListener("input", () => {
  const wanted = find.value.trim().toLowerCase();
  topics.forEach((topic, index) => {
    for (const term of topic.querySelectorAll("li")) term.hidden = !term.textContent?.toLowerCase().includes(wanted);
    topic.open = wanted ? topic.querySelector("li:not([hidden])") !== null : index === 0;
  });
});
