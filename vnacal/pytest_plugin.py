"""Fixtures that give users' tests an emulated analyzer."""
