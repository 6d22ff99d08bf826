-- The shared workloads on GHC's STM. For each number on standard input it does so
-- many operations, and prints how many its state shows in all. It needs only base.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import Control.Concurrent
import Control.Monad
import Data.IORef
import GHC.Conc
import System.Environment (getArgs)
import System.IO

-- A workload does n operations, and returns the count so far.
type Workload = Int -> IO Int

main :: IO ()
main = do
  [name, size] <- getArgs
  cores <- getNumCapabilities
  workload <- case name of
    "transfer" -> newPair >>= \pair -> pure (\n -> replicateM_ n (move pair) >> moved pair)
    "hot"      -> newPair >>= \pair -> pure (\n -> together (replicate cores pair) n >> moved pair)
    "disjoint" -> do
      -- Each pair is made on its own core, so that they share no cache line.
      pairs <- forM [0 .. cores - 1] (\core -> join (on core newPair))
      pure (\n -> together pairs n >> sum <$> mapM moved pairs)
    "read"     -> reading (read size)
    "retry"    -> roundTrip
    "token"    -> token (read size)
    _          -> fail ("unknown workload " ++ name)
  hSetBuffering stdout LineBuffering
  -- The main thread is bound to an OS thread, which makes switching to it slow.
  runInUnboundThread (getContents >>= mapM_ (workload . read >=> print) . lines)

-- Starts an action on a core, and returns the wait for its result.
on :: Int -> IO a -> IO (IO a)
on core action = do
  result <- newEmptyMVar
  _ <- forkOn core (action >>= putMVar result)
  pure (takeMVar result)

type Pair = (TVar Int, TVar Int)

newPair :: IO Pair
newPair = (,) <$> newTVarIO 0 <*> newTVarIO 0

move :: Pair -> IO ()
move (from, to) = atomically (add from (-1) >> add to 1)
  where add v n = readTVar v >>= \x -> writeTVar v $! x + n

moved :: Pair -> IO Int
moved = readTVarIO . snd

together :: [Pair] -> Int -> IO ()
together pairs n = sequence_ =<< zipWithM share [0 ..] pairs
  where share core pair = on core (replicateM_ ((n + core) `div` length pairs) (move pair))

reading :: Int -> IO Workload
reading size = do
  vars <- replicateM size (newTVarIO (1 :: Int))
  total <- newIORef 0
  let once = atomically (foldM (\ !s v -> (s +) <$> readTVar v) 0 vars) >>= \s -> modifyIORef' total (+ s)
  pure (\n -> replicateM_ n once >> (`div` size) <$> readIORef total)

-- In a slot, 0 means empty.
put :: TVar Int -> Int -> IO ()
put slot !v = atomically (readTVar slot >>= \x -> if x /= 0 then retry else writeTVar slot v)

get :: TVar Int -> IO Int
get slot = atomically (readTVar slot >>= \x -> if x == 0 then retry else x <$ writeTVar slot 0)

roundTrip :: IO Workload
roundTrip = do
  (out, back) <- newPair
  count <- newIORef 1
  _ <- forkIO (forever (get out >>= put back . (+ 1)))
  let once = readIORef count >>= put out >> get back >>= writeIORef count
  pure (\n -> replicateM_ n once >> subtract 1 <$> readIORef count)

token :: Int -> IO Workload
token takers = do
  slot <- newTVarIO 0
  taken <- newIORef 0
  given <- newIORef 0
  replicateM_ takers (forkIO (forever (get slot >>= \v -> atomicModifyIORef' taken (\t -> (t + v, ())))))
  let settle = do
        (t, g) <- (,) <$> readIORef taken <*> readIORef given
        if t < g then yield >> settle else pure t
  pure (\n -> replicateM_ n (put slot 1) >> modifyIORef' given (+ n) >> settle)
