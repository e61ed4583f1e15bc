// The style and the front pages of report.pdf. The chapters follow this file.
#let front = json("front.json")
#let accent = rgb("#084c8d")
#let horizontalrule = line(length: 100%)
#let divider() = horizontalrule

#let appendices(body) = {
  set heading(numbering: "A.1")
  counter(heading).update(0)
  body
}

#set document(title: front.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en")
#set par(justify: true)
#set smartquote(enabled: false)
#set heading(numbering: "1.1")
#show heading: set text(fill: accent)
#show heading.where(level: 1): it => { pagebreak(weak: true); text(size: 17pt, it); v(0.5em) }
#show figure.caption: it => block(sticky: it.kind == table, width: 100%, align(
  if it.kind == table { center } else { left }, text(size: 9pt, it),
))
#show figure: set block(above: 1.3em, below: 1.3em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): set block(breakable: true)
#show figure.where(kind: table): it => layout(size => {
  block(breakable: measure(it.body, width: size.width).height > 11cm, it)
})
#show table: set text(size: 8.3pt, hyphenate: false)
#show table: set par(justify: false)
#show table.cell.where(y: 0): strong
#set table(inset: (x: 4pt, y: 3.5pt), stroke: none, fill: (_, y) => if calc.odd(y) { luma(244) })
#set table.hline(stroke: 0.5pt)
#show image: it => layout(size => {
  let natural = measure(it, width: size.width)
  if natural.height > 21cm { box(width: size.width * (21cm / natural.height), it) } else { it }
})

#set page(paper: "a4", margin: (x: 2.1cm, y: 2.3cm))
#align(center + horizon)[
  #if front.logo != none { box(height: 2.6cm, image(front.logo, height: 2.6cm)); v(1.5cm) }
  #par(justify: false, text(size: 25pt, fill: accent, weight: "bold", hyphenate: false, front.title))
  #v(0.4cm)
  #text(size: 14pt)[Resource study]
  #v(1.2cm)
  #if front.author != none { par(text(size: 13pt, front.author)) }
  #if front.date != none { par[Effective date: #front.date] }
  #if front.notice != none { v(0.8cm); par(text(fill: rgb("#b03a00"), weight: "bold", front.notice)) }
  #v(3cm)
  #text(size: 9pt, fill: luma(90))[Made with geostat-study. This report claims compliance with no reporting code.]
]

#set page(
  header: text(size: 8pt, fill: luma(90))[#front.title #h(1fr) #front.notice],
  footer: context align(center, text(size: 9pt, counter(page).display("1"))),
)
#outline(title: "Contents", depth: 1)

