* ENCODING=ISO-8859-1
NAME          model.mps  Iterations 0  Rows 6  Cols 8
 XL a         atmost  
 XU b         atleast 
 XL c         low     
 XU d         high    
 UL top
 UL negative
ENDATA
