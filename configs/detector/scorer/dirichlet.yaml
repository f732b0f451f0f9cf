# GeoTrans's score.
name: dirichlet
