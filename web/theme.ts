import { createContext } from 'preact';
import { useState } from 'preact/hooks';
import { useMedia } from './hooks.js';

export type Theme = 'light' | 'dark';

const THEME_KEY = 'tamias-theme';

/** For what is drawn on a canvas, which no style sheet reaches. */
export const ThemeContext = createContext<Theme>('light');

/** The system's theme, until the user picks the other. */
export function useTheme(): [Theme, toggle: () => void] {
  const ofSystem = useMedia('(prefers-color-scheme: dark)') ? 'dark' : 'light';
  const [chosen, setChosen] = useState(localStorage.getItem(THEME_KEY) as Theme | null);
  const theme = chosen ?? ofSystem;
  document.documentElement.dataset.theme = theme;
  const toggle = () => {
    const other = theme === 'dark' ? 'light' : 'dark';
    if (other === ofSystem) localStorage.removeItem(THEME_KEY);
    else localStorage.setItem(THEME_KEY, other);
    setChosen(other === ofSystem ? null : other);
  };
  return [theme, toggle];
}
