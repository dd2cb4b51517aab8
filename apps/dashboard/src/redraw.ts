let draw: (() => void) | undefined;
let due = false;

/** Draws the page from the present state, once, however many changes come before the next frame. */
export function redraw(): void {
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    draw?.();
  });
}

export function drawWith(drawPage: () => void): void {
  draw = drawPage;
  redraw();
}
