import { html, nothing, svg, type TemplateResult } from 'lit-html';
import { RATES_KEPT } from '../data/mesh.ts';

/** Rates since the page was opened, from zero up, stretched to the width that there is. */
export function sparkline(rates: number[] = []): TemplateResult {
  const shown = rates.length === 1 ? [...rates, ...rates] : rates;
  const top = Math.max(...shown) * 1.15 || 1;
  const step = RATES_KEPT / Math.max(1, shown.length - 1);
  const line = shown.map((rate, at) => `${(at * step).toFixed(2)},${(19 - (18 * rate) / top).toFixed(2)}`).join(' ');
  return html`<svg class="sparkline" viewBox="0 0 ${RATES_KEPT} 20" preserveAspectRatio="none" aria-hidden="true">
    ${svg`<polygon points="0,20 ${line} ${RATES_KEPT},20" /><polyline points=${line} />`}
  </svg>`;
}

export interface Figure {
  label: string;
  value: string;
  /** What it means, in a few words. */
  hint: string;
  warn?: boolean;
  rates?: number[];
}

export const figures = (all: Figure[]): TemplateResult =>
  html`<dl class="figures card">
    ${all.map(
      ({ label, value, hint, warn, rates }) =>
        html`<div>
          <dt>${label}</dt>
          <dd class="value ${warn ? 'warn' : ''}">${value}${rates ? sparkline(rates) : nothing}</dd>
          <dd class="hint">${hint}</dd>
        </div>`,
    )}
  </dl>`;
