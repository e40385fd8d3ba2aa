"""What the readers in `formats` share. Not public: see `load_model`.

A file passes through these steps:

1. `text` gives it as numbered lines, and `cells` splits a line.
2. The format's reader fills a `header`, with the help of `gm_and_radius` and `free_text`. Where a
   format has no keywords, `keywordless` and `column_titles` find its rows and columns.
3. `rows` yields the numbers, through the compiled `scanner` if the file is large.
4. `assembler` hands them to the `collector` and to `trends`, and checks that the file is whole.
5. `normalisation` and `plausibility` hold the result against the `known_bodies`.

`wrong_files` names a file that is no gravity model at all.
"""
