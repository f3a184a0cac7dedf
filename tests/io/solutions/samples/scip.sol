objective value:                     9.22727272727272
x                                                 2.5 	(obj:3)
a_long_column_name                  0.954545454545455 	(obj:2)
free                               -0.181818181818181 	(obj:1)
