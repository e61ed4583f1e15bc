// The style and the title of report.pdf. The chapters follow this file.
#let data = json("data.json")
#let (accent, alarm, quiet) = (rgb("#084c8d"), rgb("#b03a00"), luma(90))
#let horizontalrule = line(length: 100%)
#let divider() = horizontalrule

#let barred(colour, body) = block(stroke: (left: 2.5pt + colour), inset: (left: 8pt, y: 3pt), body)
#let lead(body) = barred(accent, text(size: 11pt, body))
#let caution(body) = barred(alarm, strong(body))
#let notes(body) = text(size: 8.5pt, body)

#let caption(about, words) = block(width: 100%, sticky: "cells" in about, above: 0.7em, below: 0.7em, align(left, {
  set text(size: 9pt)
  if about.continues { strong[#about.name, continued.] } else [#strong[#about.name.]#label(about.anchor) #words]
}))

#let picture(number, words) = {
  let about = data.exhibits.at(number)
  let whole = block(width: 100%, breakable: false, {
    align(center, image(about.file, width: about.width * 1in))
    caption(about, { show parbreak: none; words })
  })
  // At the foot of this page or the head of the next, a figure never comes before the words that refer to it.
  if not about.floats { return { if about.flushes { place.flush() }; whole } }
  context {
    let (height, at) = (measure(whole, width: 17cm).height + 0.5cm, here().position())
    let earlier = query(<afloat>).filter(each => each.value.number < number)
    let ahead = earlier.map(each => (each.location().position(), each.value.height)).map(((there, height)) => {
      if there.page > at.page { 30cm } else if there.page == at.page and there.y > at.y { height } else { 0cm }
    })
    // Where the last pass put it above these words, it has itself pushed them down.
    let own = query(<afloat>).filter(each => each.value.number == number).map(each => each.location().position())
    let pushed = if own.any(there => there.page == at.page and there.y < at.y) { height } else { 0cm }
    let side = if at.y - pushed + ahead.sum(default: 0cm) + height < 27.6cm { bottom } else { top }
    place(side, float: true, clearance: 1.8em)[#metadata((number: number, height: height))<afloat>#whole]
  }
}

#let broken-anywhere(body) = { show regex("[^\\s]{24,}"): word => word.text.clusters().map(box).join(); body }

#let tabulation(number) = {
  let about = data.exhibits.at(number)
  show table: set text(size: about.scale * 8.5pt)
  let cells = table(
    columns: about.widths.map(share => share * 17cm),
    align: (x, y) => (if about.numeric.at(x) { right } else { left }) + if y == 0 { bottom } else { top },
    inset: (x, _) => (left: if x > 0 and not about.numeric.at(x) { 8pt } else { 3.5pt }, right: 3.5pt, y: 3.2pt),
    table.header(table.hline(), ..about.head, table.hline()),
    ..about.cells.map(((shown, padding, is-bold)) => {
      if is-bold { strong(shown) } else { shown }
      if padding != "" { hide(padding) }
    }),
    table.hline(),
  )
  let whole = { caption(about, about.caption); if about.unspaced { broken-anywhere(cells) } else { cells } }
  // Figures that are still afloat would come between the pages of a long table.
  if about.long { place.flush() }
  block(above: 1.2em, below: 1.2em, breakable: about.long, whole)
}

#let beside(width, picture, words) = grid(columns: (calc.max(width, 2.4in), 1fr), gutter: 0.5cm, picture, words)
#let summary(body) = {
  set text(size: 9.5pt)
  set par(spacing: 0.85em, leading: 0.55em)
  show heading: set block(above: 0.9em, below: 0.6em)
  show heading.where(level: 2): set heading(numbering: none, outlined: false)
  body
}
#let contents() = context {
  if here().page() == 1 { pagebreak(weak: true) }
  block(breakable: false, above: 2em, outline(title: "Contents", depth: 1))
}
#let appendices(body) = {
  set heading(numbering: "A.1")
  counter(heading).update(0)
  body
}

#set document(title: data.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en")
#set par(justify: true)
#set smartquote(enabled: false)
#set heading(numbering: "1.1")
#show heading: set text(fill: accent)
#show heading.where(level: 1): set block(above: 1.7em)
#show heading.where(level: 3): set heading(numbering: none)
#show heading.where(level: 4): set heading(numbering: none)
#show raw.where(block: true): it => block(width: 100%, fill: luma(246), inset: 5pt, text(size: 6.4pt, it))
#show figure.where(kind: table): set block(breakable: true)
#show table: set text(size: 8.5pt, hyphenate: false)
#show table: set par(justify: false)
#show figure.where(kind: table): broken-anywhere
#show table.cell.where(y: 0): it => { show regex("\\([^\\s]{1,12}\\)"): box; strong(it) }
#set table(inset: (x: 3.5pt, y: 3.2pt), stroke: none, fill: (_, y) => if calc.even(y) and y > 0 { luma(245) })
#set table.hline(stroke: 0.5pt)

#set page(
  paper: "a4",
  margin: (x: 2cm, top: 2.1cm, bottom: 2.1cm),
  header: context text(size: 8pt, fill: quiet)[#if here().page() > 1 [#data.title #h(1fr) #data.notice]],
  footer: context text(size: 8pt, fill: quiet)[#if here().page() == 1 { data.footer } #h(1fr) #counter(page).display()],
)
#grid(
  columns: (1fr, auto),
  gutter: 0.6cm,
  {
    set par(justify: false, spacing: 0.8em)
    par(text(size: 20pt, fill: accent, weight: "bold", hyphenate: false, data.title))
    let date = if data.date != none [effective #data.date]
    par(text(fill: quiet, ([Resource study], data.author, date).filter(each => each != none).join[ · ]))
    if data.notice != none { par(text(fill: alarm, weight: "bold", data.notice)) }
  },
  if data.logo != none { image(data.logo, width: 4cm, height: 1.5cm, fit: "contain") },
)

