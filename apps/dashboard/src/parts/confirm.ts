import { html, render } from 'lit-html';

/** Asks before a change that other people would notice. */
export function confirmed(question: string, consequence: string, verb: string): Promise<boolean> {
  const dialog = document.body.appendChild(document.createElement('dialog'));
  dialog.ariaLabel = question;
  render(
    html`<form method="dialog">
      <h2>${question}</h2>
      <p>${consequence}</p>
      <div class="buttons">
        <button value="no" autofocus>Cancel</button>
        <button value="yes" class="primary">${verb}</button>
      </div>
    </form>`,
    dialog,
  );
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    });
  });
}
