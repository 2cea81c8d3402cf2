import { acceptCompletion, autocompletion, closeBrackets } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { cypher } from "@codemirror/legacy-modes/mode/cypher";
import { EditorView, keymap, placeholder } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { quoted } from "./names.js";

export class Editor {
  vocabulary = null;
  #view;
  #past = [];
  #recalled = 0;

  constructor(parent, run) {
    const handled = (action) => () => {
      action();
      return true;
    };
    this.#view = new EditorView({
      parent,
      extensions: [
        keymap.of([
          { key: "Mod-Enter", run: handled(run) },
          { key: "Alt-ArrowUp", run: handled(() => this.#recall(-1)) },
          { key: "Alt-ArrowDown", run: handled(() => this.#recall(1)) },
          { key: "Tab", run: acceptCompletion },
          ...defaultKeymap,
          ...historyKeymap,
        ]),
        StreamLanguage.define(cypher),
        syntaxHighlighting(classHighlighter),
        history(),
        bracketMatching(),
        closeBrackets(),
        autocompletion({ override: [(context) => this.#complete(context)], icons: false }),
        placeholder("A Cypher query. Ctrl-Enter runs it, and Alt-Up recalls the last."),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": "Query" }),
      ],
    });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  set text(insert) {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert } });
  }

  remember() {
    if (this.#past.at(-1) !== this.text) this.#past.push(this.text);
    this.#recalled = this.#past.length - 1;
  }

  #recall(step) {
    const isEdited = this.text !== this.#past[this.#recalled];
    const position = isEdited ? this.#recalled : this.#recalled + step;
    if (position in this.#past) {
      this.#recalled = position;
      this.text = this.#past[position];
    }
  }

  #complete(context) {
    const words = this.vocabulary;
    if (!words) return null;
    const offer = (from, labels) => ({ from, options: labels.map((label) => ({ label })) });
    const word = context.matchBefore(/[\p{L}\d_.]*/u);
    const before = context.state.sliceDoc(0, word.from);
    if (before.endsWith(":")) {
      const isType = before.lastIndexOf("[") > before.lastIndexOf("(");
      return offer(word.from, (isType ? words.types : words.labels).map(quoted));
    }
    const routines = [...words.procedures, ...words.functions];
    const prefix = word.text.slice(0, word.text.lastIndexOf(".") + 1);
    if (/^\p{L}/u.test(prefix) && !routines.some((name) => name.startsWith(prefix))) {
      return offer(word.from + prefix.length, words.keys.map(quoted));
    }
    // Most variables are short, and Enter after one must not turn it into a keyword.
    if (word.text.length < 3 && !context.explicit) return null;
    const typed = word.text.toLowerCase();
    const fitting = [...words.keywords, ...routines].filter((name) =>
      name.toLowerCase().startsWith(typed),
    );
    return offer(word.from, fitting);
  }
}
