import { html, nothing, type TemplateResult } from 'lit-html';
import { formatTime, iso } from '../format.ts';
import { onSubmit } from '../parts/form.ts';
import { go, hrefWith } from '../route.ts';
import type { Frame } from './follow.ts';
import { isOverTime, type Question } from './question.ts';
import { durationMs, spansFor } from './spans.ts';

export const rangeHref = (fromMs: number | undefined, toMs: number | undefined): string =>
  hrefWith({ from: fromMs === undefined ? undefined : iso(fromMs), to: toMs === undefined ? undefined : iso(toMs) });

/** One of several that exclude each other. */
export const choice = (href: string, title: string, chosen: boolean): TemplateResult =>
  html`<a href=${href} aria-current=${chosen ? 'true' : nothing}>${title}</a>`;

function datesForm(range: Frame['range']): TemplateResult {
  const submit = onSubmit((field, form) => {
    const [fromMs, toMs] = ['from', 'to'].map((name) => (field(name) ? Date.parse(field(name)) : undefined));
    form.hidePopover();
    go(rangeHref(fromMs, toMs));
  });
  // Filled on opening, because a range that follows the data would overwrite what is being typed.
  const fill = ({ currentTarget: form }: { currentTarget: HTMLFormElement }): void => {
    const [from, to] = form.querySelectorAll('input');
    if (range && from && to) [from.value, to.value] = [formatTime(range.fromMs), formatTime(range.toMs)];
  };
  return html`<button popovertarget="dates">Dates…</button>
    <form id="dates" popover @beforetoggle=${fill} @submit=${submit}>
      <h2>Windows that start</h2>
      <label>From <input name="from" type="datetime-local" step="1" /></label>
      <label>Before <input name="to" type="datetime-local" step="1" /></label>
      <button class="primary">Show</button>
    </form>`;
}

/** A step asks for the rows before or after this range, not for the range beside it, so it jumps over any gap. */
export function rangeControls(question: Question, range: Frame['range']): TemplateResult {
  const { table, from, to, last } = question;
  const following = from === undefined && to === undefined;
  const fixed = from !== undefined && to !== undefined;
  const spanHref = (span: string) => hrefWith({ _last: span, from: fixed ? undefined : from });
  const spans = isOverTime(question) ? spansFor(durationMs(table.window?.every ?? null) ?? 1000) : [];
  const step = (label: string, sign: string, href: string | undefined) =>
    html`<button aria-label=${label} title=${label} ?disabled=${!href} @click=${() => href && go(href)}>
      ${sign}
    </button>`;
  const later = range && rangeHref(range.toMs, undefined);
  return html`${
      spans.length > 0
        ? html`<div class="choices" role="group" aria-label="Time range">
            ${spans.map((span) => choice(spanHref(span), span, !fixed && span === (last ?? spans[0])))}
          </div>`
        : nothing
    }
    <div class="buttons">
      ${step('Earlier', '‹', range && rangeHref(undefined, range.fromMs))}
      ${step('Later', '›', following ? undefined : later)} ${datesForm(range)}
      ${following ? nothing : html`<button class="primary" @click=${() => go(rangeHref(undefined, undefined))}>Newest</button>`}
    </div>`;
}
