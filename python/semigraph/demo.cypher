UNWIND [
  ['Speed', 1994, 'Jan de Bont', ['Keanu Reeves', 'Sandra Bullock', 'Dennis Hopper']],
  ['The Matrix', 1999, 'Lana Wachowski', ['Keanu Reeves', 'Laurence Fishburne', 'Carrie-Anne Moss']],
  ['Apocalypse Now', 1979, 'Francis Ford Coppola', ['Martin Sheen', 'Laurence Fishburne', 'Dennis Hopper']],
  ['Dracula', 1992, 'Francis Ford Coppola', ['Gary Oldman', 'Winona Ryder', 'Keanu Reeves']],
  ['Memento', 2000, 'Christopher Nolan', ['Guy Pearce', 'Carrie-Anne Moss']],
  ['The Dark Knight', 2008, 'Christopher Nolan', ['Christian Bale', 'Gary Oldman', 'Michael Caine']],
  ['Gravity', 2013, 'Alfonso Cuarón', ['Sandra Bullock', 'George Clooney']],
  ['Children of Men', 2006, 'Alfonso Cuarón', ['Clive Owen', 'Julianne Moore', 'Michael Caine']]
] AS row
CREATE (film:Film {title: row[0], year: row[1]})
MERGE (director:Director {name: row[2]})
CREATE (director)-[:DIRECTED]->(film)
WITH film, row UNWIND row[3] AS name
MERGE (actor:Actor {name: name})
CREATE (actor)-[:ACTED_IN]->(film)
