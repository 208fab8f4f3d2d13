import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatShare } from '../../src/core/metric-text.js';
import { sentenceCase } from '../format.js';
import { Icon } from './icon.js';

const TONES: Record<string, string> = {
  RUNNING: 'good',
  COMPLETED: 'good',
  FINISHED: 'info',
  CANCELED: 'plain',
  CREATED: 'plain',
  FAILING: 'bad',
  FAILED: 'bad',
};

export function StateBadge({ state }: { state: string }): VNode {
  return <span class={`badge dotted ${TONES[state] ?? 'warn'}`}>{sentenceCase(state)}</span>;
}

export function Bar({ share = 0, tone }: { share?: number; tone: string }): VNode {
  return (
    <span class={`bar ${tone}`}>
      <span style={{ width: `${share * 100}%` }} />
    </span>
  );
}

export function Share({ share, tone }: { share: number | undefined; tone: string }): VNode {
  return (
    <span class="share">
      <Bar share={share} tone={tone} />
      <span>{formatShare(share)}</span>
    </span>
  );
}

/** Cut at its start when there is no room, because paths differ at their ends. */
export function Copyable({ text, what = 'path' }: { text: string; what?: string }): VNode {
  const [isCopied, setCopied] = useState(false);
  const copy = async (button: HTMLElement) => {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      // Plain HTTP to another machine has no clipboard; selecting the text leaves only Ctrl-C to press.
      getSelection()?.selectAllChildren(button.previousElementSibling as Element);
    }
  };
  return (
    <span class="copyable">
      <code title={text}>
        <bdi>{text}</bdi>
      </code>
      <button
        type="button"
        class="icon-button"
        aria-label={isCopied ? 'Copied' : `Copy the ${what}`}
        onClick={(event) => copy(event.currentTarget)}
        onBlur={() => setCopied(false)}
      >
        <Icon name={isCopied ? 'check' : 'copy'} />
      </button>
    </span>
  );
}

export function Sparkline({ values }: { values: number[] }): VNode {
  const top = Math.max(...values) || 1;
  const points = values.map((value, index) => `${(index * 100) / (values.length - 1)},${26 - (value / top) * 23}`);
  return (
    <svg class="sparkline" viewBox="0 0 100 28" preserveAspectRatio="none" role="img" aria-label="Recent throughput">
      {values.length > 1 && <polygon points={`0,28 ${points.join(' ')} 100,28`} />}
      {values.length > 1 && <polyline points={points.join(' ')} />}
    </svg>
  );
}
