// Talking to the server, and telling the user how that is going.

const notice = document.getElementById("notice");

export const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export const mistake = ({error, field}) => Object.assign(new Error(error), {field});

export async function ask(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Error("The server does not answer. Is pumpsched serve still running?");
  }
  const answer = await response.json().catch(() => ({error: `The server refused: ${response.statusText}`}));
  if (!response.ok) throw mistake(answer);
  return answer;
}

export function hideNotice() {
  notice.hidden = true;
}

function show(text, kind, action, onAction) {
  notice.className = kind;
  notice.hidden = false;
  notice.firstElementChild.textContent = text;
  Object.assign(notice.lastElementChild, {textContent: action, onclick: onAction});
}

export const showBusy = (text, cancel) => show(text, "busy", "Cancel", cancel);
export const showError = (error) => show(error.message, "error", "Close", hideNotice);
