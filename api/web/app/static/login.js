// Logging in and, where the installation has a directory, creating an account or setting a new password.

import { lastLogin, newPassword } from "./account.js";
import * as api from "./api.js";
import { Part, byId, toast } from "./view.js";

/** The refusals that a user can do something about. @type {Record<string, string>} */
const refusals = {
  IP_NOT_ALLOWED: "This works only in your employer’s network. Connect to it, and try again.",
  PHYSCIP_INVALID_INPUT: "Fill in every field, and choose a password of 8 to 256 characters.",
  RUS_USER_INVALID: "Your work user name or password is wrong.",
  RUS_PW_INVALID: "Your work user name or password is wrong.",
  TOO_MANY_TRIES: "There were too many tries. Wait some minutes, and try again.",
  LDAPSPECIAL_AUTH_FAILED: "Your employer’s directory does not answer. Try again later.",
  USER_NOT_ALLOWED: "Your work account is not among those that may use Trans.Safe.",
  USER_ALREADY_EXISTS: "You already have an account. Go back to log in, or to set a new password.",
  PHYSCIP_PW_CHANGE_FAILED: "The password could not be set. If you have no account yet, go back and create one.",
};

/** @type {import("./view.js").Screen} */
export function loginScreen(signal, argument) {
  const screen = new Part("login");
  // The demo's QR code brings a login. Elsewhere, a link could lead a wearer to send their pulse to someone else's account.
  const given = new URLSearchParams(byId("simulated").hidden ? "" : argument);
  for (const field of screen.form.querySelectorAll("input")) field.value = given.get(field.name) ?? "";
  screen.onSubmit(async ({ username, password }) => {
    await api.logIn(username.trim(), password);
    toast(lastLogin(await api.account()));
  });
  const offerEnrolment = () => {
    screen.slot("enrolment").hidden = false;
    screen.slot("ask").hidden = true;
  };
  api.enrol("ipcheck").then(offerEnrolment, () => {}); // It answers 404 while it is off.
  return screen;
}

export const enrolScreen = () => enrolment("createuser", "Create an account", "Create account", "Your account is ready.");
export const resetScreen = () => enrolment("set_password", "Set a new password", "Set password", "Your new password is set.");

/**
 * @param {"createuser" | "set_password"} action
 * @param {string} title
 * @param {string} submit
 * @param {string} success
 */
function enrolment(action, title, submit, success) {
  const screen = new Part("enrol", { title, submit });
  screen.onSubmit(async (fields) => {
    const rususer = fields.rususer.trim();
    const password = newPassword(fields);
    const refusal = await api.enrol(action, { rususer, ruspw: fields.ruspw, password });
    if (refusal) throw new Error(refusals[refusal] ?? `That did not work. Try again later, or tell your administrator: ${refusal}.`);
    await api.logIn(rususer, password);
    toast(success);
  });
  return screen;
}
